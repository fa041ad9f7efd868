// Runs the WebAuthn ceremony of each passkey button, and posts its form with the answer.

/** @param {string} text base64url */
function decode(text) {
  return Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (letter) => letter.charCodeAt(0));
}

/** @param {ArrayBuffer | null} bytes */
function encode(bytes) {
  const text = bytes && btoa(String.fromCharCode(...new Uint8Array(bytes)));
  return text ? text.replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "") : null;
}

/**
 * @param {string | undefined} verb
 * @param {string} json
 * @returns {Promise<string>}
 */
async function run(verb, json) {
  const publicKey = JSON.parse(json);
  publicKey.challenge = decode(publicKey.challenge);
  for (const holder of [publicKey.user ?? [], publicKey.allowCredentials ?? [], publicKey.excludeCredentials ?? []].flat()) {
    holder.id = decode(holder.id);
  }
  const made = verb === "create" ? navigator.credentials.create({ publicKey }) : navigator.credentials.get({ publicKey });
  const { id, type, response } = /** @type {PublicKeyCredential} */ (await made);
  const fields = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];
  const encoded = fields.filter((name) => name in response).map((name) => [name, encode(Reflect.get(response, name))]);
  return JSON.stringify({ id, rawId: id, type, response: Object.fromEntries(encoded) });
}

for (const box of document.querySelectorAll("div[data-passkey]")) {
  const [options, answer] = box.querySelectorAll("input");
  const [button, failure, form] = [box.querySelector("button"), box.querySelector("p"), box.closest("form")];
  if (!window.PublicKeyCredential || !options || !answer || !button || !failure || !form) continue;
  box.querySelector(".unsupported")?.remove();
  button.hidden = false;
  let isRunning = false;
  button.addEventListener("click", async (event) => {
    event.preventDefault();
    // A second click would start a second ceremony, and make a second passkey.
    if (isRunning) return;
    isRunning = true;
    try {
      answer.value ||= await run(box.getAttribute("data-passkey") ?? undefined, options.value);
      form.submit();
    } catch {
      failure.hidden = false;
    }
    isRunning = false;
  });
  // After Back, the form's other button must not send this answer.
  addEventListener("pagehide", () => (answer.value = ""));
}
