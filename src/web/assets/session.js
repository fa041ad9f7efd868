// OpenID Connect Session Management §3.2.

/**
 * @param {string} message
 * @param {string} origin
 * @returns {Promise<string>}
 */
async function check(message, origin) {
  const response = await fetch(location.pathname, { method: "POST", body: new URLSearchParams({ message, origin }) });
  return response.ok ? response.text() : "error";
}

addEventListener("message", async (event) => {
  const sender = /** @type {Window | null} */ (event.source);
  if (typeof event.data !== "string" || !sender || event.origin === "null") return;
  sender.postMessage(await check(event.data, event.origin).catch(() => "error"), event.origin);
});
