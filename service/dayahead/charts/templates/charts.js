"use strict";

// The theme follows the system until the reader chooses one. A browser may refuse storage to a file.
(() => {
  const root = document.documentElement;
  root.dataset.theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  try { root.dataset.theme = localStorage.theme || root.dataset.theme; } catch {}
  addEventListener("click", (event) => {
    if (!event.target.closest("[data-theme-switch]")) return;
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    try { localStorage.theme = root.dataset.theme; } catch {}
  });
})();

// Values under the pointer, or stepped through with the arrow keys.
(() => {
  const READABLE = "[data-readings], [data-slots], [data-counts]";
  const readers = new WeakMap();
  let shown = null;

  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };

  function chartReader(host) {
    const { labels, unit, values } = JSON.parse(host.dataset.readings);
    const keys = [...host.querySelectorAll(".legend li")];
    const rows = (slot) => keys.map((key, n) => [[...key.cloneNode(true).childNodes], `${values[n][slot]} ${unit}`]);
    return { labels, name: "", rows };
  }

  function stateReader(host) {
    const grid = host.closest(".states").dataset;
    const states = grid.states.split(" ");
    const rows = (slot) => {
      if (host.dataset.counts) return JSON.parse(host.dataset.counts)[slot].map((count, n) => [[states[n]], `${count}`]);
      const code = host.dataset.slots.split(" ")[slot];
      return [[[states[code[0]]], `${code.slice(1)} MW`]];
    };
    return { labels: JSON.parse(grid.labels), name: host.querySelector("bdi").textContent, rows };
  }

  function reader(host) {
    if (!readers.has(host)) readers.set(host, (host.dataset.readings ? chartReader : stateReader)(host));
    return readers.get(host);
  }

  function hide() {
    if (!shown) return;
    shown.host.querySelector(".cursor").removeAttribute("width");
    document.getElementById("tip").hidden = true;
    shown = null;
  }

  function show(host, slot) {
    if (shown?.host === host && shown.slot === slot) return;
    hide();
    shown = { host, slot };
    const { labels, name, rows } = reader(host);
    const cursor = host.querySelector(".cursor");
    cursor.setAttribute("x", `${(100 * slot) / labels.length}%`);
    cursor.setAttribute("width", `${Math.max(0.2, 100 / labels.length)}%`);
    const tip = document.getElementById("tip");
    tip.replaceChildren(
      element("b", element("bdi", name), " ", labels[slot]),
      ...rows(slot).map(([key, value]) => element("div", ...key, element("span", value))),
    );
    tip.hidden = false;
    const at = cursor.getBoundingClientRect();
    const fits = at.right + tip.offsetWidth + 24 < innerWidth;
    tip.style.left = `${Math.max(0, fits ? at.right + 8 : at.left - tip.offsetWidth - 8)}px`;
    tip.style.top = `${Math.max(0, Math.min(at.top, innerHeight - tip.offsetHeight - 8))}px`;
  }

  addEventListener("pointermove", (event) => {
    const host = event.target.closest?.(READABLE);
    if (!host) return hide();
    const box = host.querySelector("svg").getBoundingClientRect();
    const share = (event.clientX - box.left) / box.width;
    if (share < 0 || share >= 1) return hide();
    show(host, Math.floor(share * reader(host).labels.length));
  });
  addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const host = event.target;
    if (event.key === "Escape") hide();
    if (!step || event.altKey || !host.matches(READABLE)) return;
    event.preventDefault();
    const count = reader(host).labels.length;
    show(host, shown?.host === host ? (shown.slot + step + count) % count : 0);
  });
  addEventListener("focusout", hide);
  addEventListener("scroll", hide);
})();

// Finding and folding in the unit-by-hour chart.
(() => {
  addEventListener("click", (event) => {
    const fold = event.target.dataset.fold;
    if (!fold) return;
    for (const group of event.target.closest(".states").querySelectorAll(".group")) group.open = fold === "open";
  });
  addEventListener("input", (event) => {
    const grid = event.target.closest(".states");
    if (!grid || event.target.type !== "search") return;
    const wanted = event.target.value.trim().toLowerCase();
    const matches = (row) => row.querySelector("span").textContent.toLowerCase().includes(wanted);
    for (const group of grid.querySelectorAll(".group")) {
      const members = [...group.querySelectorAll(".member")];
      const whole = group.querySelector("bdi").textContent.toLowerCase().includes(wanted);
      for (const member of members) member.hidden = !whole && !matches(member);
      group.hidden = members.every((member) => member.hidden);
      if (wanted && !group.hidden) group.open = true;
    }
    grid.querySelector(".empty").hidden = grid.querySelector(".group:not([hidden])") !== null;
  });
})();
