// A relying party that runs the authorization code flow by hand, and shows what it learned at each step.

import { createHash, randomBytes, webcrypto } from "node:crypto";
import { createServer } from "node:http";
import { createRemoteJWKSet, jwtVerify } from "jose";

// Debian 12's Node.js 18 does not have this global, which jose needs.
if (!globalThis.crypto) Object.assign(globalThis, { crypto: webcrypto });

const ISSUER = "http://127.0.0.1:8080";
const CLIENT = { client_id: "relying-party", client_secret: "an-example-secret-make-your-own" };
const CALLBACK = new URL("http://localhost:8081/callback");

/** @typedef {{ status: number, headers: Record<string, string>, body?: string }} Answer */

const provider = await call(`${ISSUER}/.well-known/openid-configuration`);
insist(provider.issuer === ISSUER, "the discovery document is another issuer's");
const keys = createRemoteJWKSet(new URL(provider.jwks_uri));

createServer(async (request, response) => {
  const { status, headers, body } = await route(request).catch((error) => text(400, `Not signed in: ${error.message}`));
  response.writeHead(status, { "cache-control": "no-store", ...headers }).end(body);
}).listen(Number(CALLBACK.port), "127.0.0.1", () => console.log(`Open ${CALLBACK.origin}/`));

/**
 * @param {import("node:http").IncomingMessage} request
 * @returns {Promise<Answer>}
 */
async function route(request) {
  const url = new URL(request.url ?? "/", CALLBACK);
  if (url.pathname === "/") return startSignIn();
  if (url.pathname === CALLBACK.pathname) return finishSignIn(url.searchParams, request.headers.cookie ?? "");
  return text(404, "There is nothing here.");
}

/** @returns {Answer} */
function startSignIn() {
  const [state, nonce, verifier] = [random(), random(), random()];
  const query = new URLSearchParams({
    response_type: "code",
    client_id: CLIENT.client_id,
    redirect_uri: CALLBACK.href,
    scope: "openid profile email",
    state,
    nonce,
    code_challenge: createHash("sha256").update(verifier).digest("base64url"),
    code_challenge_method: "S256",
  });
  // The cookie ties the answer to the browser that asked.
  const cookie = `sign_in=${state}.${nonce}.${verifier}; HttpOnly; SameSite=Lax; Max-Age=600`;
  return { status: 302, headers: { location: `${provider.authorization_endpoint}?${query}`, "set-cookie": cookie } };
}

/**
 * @param {URLSearchParams} answer
 * @param {string} cookies
 * @returns {Promise<Answer>}
 */
async function finishSignIn(answer, cookies) {
  const [, state, nonce, verifier] = cookies.match(/(?:^|; )sign_in=([\w-]+)\.([\w-]+)\.([\w-]+)/) ?? [];
  insist(answer.get("state") === state, "this browser did not start this sign-in");
  insist(answer.get("iss") === ISSUER, "the answer is another issuer's");
  insist(!answer.has("error"), `the provider answered ${answer.get("error")}`);

  const tokens = await post(provider.token_endpoint, {
    grant_type: "authorization_code",
    code: answer.get("code") ?? "",
    redirect_uri: CALLBACK.href,
    code_verifier: verifier,
  });

  // Locally: the signature, the issuer, the audience and the expiry.
  const expected = { issuer: ISSUER, audience: CLIENT.client_id, algorithms: ["RS256"], requiredClaims: ["exp"] };
  const { payload: idToken } = await jwtVerify(tokens.id_token, keys, expected);
  insist(idToken.nonce === nonce, "the ID token belongs to another sign-in");

  // At the provider, which also knows whether the user has signed out since.
  const introspection = await post(provider.introspection_endpoint, { token: tokens.id_token });
  insist(introspection.active === true, "the ID token is no longer active");

  const bearer = { authorization: `Bearer ${tokens.access_token}` };
  const userInfo = await call(provider.userinfo_endpoint, { headers: bearer });
  insist(userInfo.sub === idToken.sub, "UserInfo is about another user");

  return text(200, JSON.stringify({ idToken, introspection, userInfo }, null, 2));
}

/**
 * @param {string} url
 * @param {Record<string, string>} fields
 */
function post(url, fields) {
  return call(url, { method: "POST", body: new URLSearchParams({ ...CLIENT, ...fields }) });
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<Record<string, any>>}
 */
async function call(url, options) {
  const response = await fetch(url, { ...options, redirect: "error", signal: AbortSignal.timeout(30_000) });
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return response.json();
}

/**
 * @param {boolean} holds
 * @param {string} complaint
 */
function insist(holds, complaint) {
  if (!holds) throw new Error(complaint);
}

/**
 * @param {number} status
 * @param {string} body
 * @returns {Answer}
 */
function text(status, body) {
  return { status, headers: { "content-type": "text/plain; charset=utf-8" }, body };
}

function random() {
  return randomBytes(32).toString("base64url");
}
