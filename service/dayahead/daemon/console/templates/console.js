// A page left open must not show an old plan as the current one: it asks the service whether anything has changed.
addEventListener("DOMContentLoaded", () => {
  const page = document.getElementById("pulse")?.dataset;
  if (!page) return;
  const everyMs = "eager" in page ? 700 : 5000;

  async function ask() {
    try {
      const answer = await fetch(page.address, { signal: AbortSignal.timeout(15000) });
      if (answer.redirected) return location.assign(`${new URL(answer.url).pathname}?then=${encodeURIComponent(page.then)}`);
      const pulse = await answer.json();
      for (const place of document.querySelectorAll("[data-pulse-text]")) {
        const text = pulse[place.dataset.pulseText];
        if (place.textContent !== text) place.textContent = text;
      }
      if (pulse.mark !== page.mark && "reloads" in page) return location.reload();
      document.getElementById("outdated").hidden = pulse.mark === page.mark;
      document.getElementById("no-contact").hidden = true;
    } catch {
      document.getElementById("no-contact").hidden = false;
    }
    setTimeout(ask, everyMs);
  }
  setTimeout(ask, everyMs);
});

// A form is sent once, and a grave one only after a question.
addEventListener("submit", (event) => {
  const form = event.target;
  if (form.hasAttribute("aria-busy") || (form.dataset.confirm && !confirm(form.dataset.confirm))) {
    return event.preventDefault();
  }
  form.setAttribute("aria-busy", "true");
});
addEventListener("pageshow", () => {
  for (const form of document.forms) form.removeAttribute("aria-busy");
});

addEventListener("click", (event) => {
  if (event.target.closest("[data-print]")) print();
});

// A table goes to the clipboard as tab-separated text, in which no name can be taken for a formula.
addEventListener("click", async (event) => {
  const button = event.target.closest("[data-copy]");
  const table = button && document.getElementById(button.dataset.copy);
  if (!table) return;
  const text = (cell) => {
    const shown = cell.textContent.trim().replace(/\s+/g, " ");
    return cell.tagName === "TD" ? shown.replaceAll(",", "") : shown.replace(/^[=+\-@"]/, "'$&");
  };
  try {
    await navigator.clipboard.writeText([...table.rows].map((row) => [...row.cells].map(text).join("\t")).join("\n"));
    button.textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(table); // without TLS a browser has no clipboard for scripts
    button.textContent = "Press Ctrl+C";
  }
});

// The names that are offered follow the kind of change, and a file that is too large is refused before it is sent.
addEventListener("change", ({ target }) => {
  if ("choosesNames" in target.dataset) target.form.elements.unit.setAttribute("list", `names-${target.value}`);
  if (target.dataset.mostBytes) {
    target.setCustomValidity(target.files[0]?.size > target.dataset.mostBytes ? "This file is too large." : "");
  }
});
