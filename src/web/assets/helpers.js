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
