// Shows the copy buttons, and the checkbox that ticks every row of a table. Pages work without both.

/** @param {Element} source */
async function copy(source) {
  try {
    await navigator.clipboard.writeText([...source.children].map((line) => line.textContent).join("\n"));
    return true;
  } catch {
    // A page that is served over plain HTTP has no clipboard API.
    getSelection()?.selectAllChildren(source);
    return document.execCommand("copy");
  }
}

for (const box of document.querySelectorAll(".copy")) {
  const [source, button] = [box.querySelector("p"), box.querySelector("button")];
  if (!source || !button) continue;
  button.hidden = false;
  button.addEventListener("click", async () => {
    if (await copy(source)) button.textContent = button.dataset.copied ?? "";
  });
}

for (const table of document.querySelectorAll("table")) {
  const all = table.querySelector("[data-ticks-all]");
  if (!(all instanceof HTMLInputElement)) continue;
  all.hidden = false;
  all.addEventListener("change", () => {
    for (const one of table.querySelectorAll("input")) {
      if (one.name === "ids") one.checked = all.checked;
    }
  });
}

// After Back, a browser would put ticks back by their position, in a list that may have changed. These follow the ids.
const ticks = [...document.querySelectorAll("input")].filter((one) => one.name === "ids");
for (const one of ticks) one.checked ||= history.state?.ticked?.includes(one.value) ?? false;
addEventListener("change", () => {
  history.replaceState({ ticked: ticks.filter((one) => one.checked).map((one) => one.value) }, "");
});
