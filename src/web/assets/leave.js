// The page moves on when its logout frames have loaded. This moves on even when one of them hangs.
setTimeout(() => {
  const link = document.querySelector("a");
  if (link) location.replace(link.href);
}, 3000);
