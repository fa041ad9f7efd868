// Moves on when the page's frames have loaded, and also when one of them hangs.
function leave() {
  clearTimeout(timer);
  removeEventListener("load", leave);
  const link = document.querySelector("a");
  if (link) location.replace(link.hash ? link.href : link.href + location.hash);
}

const timer = setTimeout(leave, 3000);
addEventListener("load", leave);
