"""From a site and an outlook to the network of the problem."""

from dayahead.chain.inputs.outlook import Outlook
from dayahead.schedule.grid import Grid
from dayahead.system.site import Site


def build_grid(site: Site, outlook: Outlook) -> Grid | None:
    if site.network is None:
        return None
    buses = [bus for bus in site.network.buses if bus.load_series]
    totals = {name: sum(bus.load_weight for bus in buses if bus.load_series == name) for name in site.load_series}
    load_mw = {bus.name: outlook.mw[bus.load_series] * bus.load_weight / totals[bus.load_series] for bus in buses}
    return Grid(site.network, load_mw, site.settings.limits.line_outages)
