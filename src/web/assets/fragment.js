// A redirect keeps the fragment of the address that the user asked for, and a link does not. This passes it on.
for (const link of document.querySelectorAll("a")) {
  if (location.hash && !link.hash && link.origin === location.origin) link.hash = location.hash;
}
for (const field of document.querySelectorAll("input")) {
  if (field.name === "fragment") field.value = location.hash.slice(1);
}
