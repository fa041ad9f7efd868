// Runs one scenario of openid-client against guichet: node openid-client.mjs SCENARIO ISSUER CALLBACK
// Where a user is needed it prints "Visit URL now", and the test's browser does.

import assert from "node:assert/strict";
import { webcrypto } from "node:crypto";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { exportJWK, generateKeyPair, importJWK } from "jose";
import * as oidc from "openid-client";

// Debian 12's Node.js 18 lacks these globals, which the libraries need.
globalThis.crypto ??= webcrypto;
globalThis.CryptoKey ??= webcrypto.CryptoKey;

const [scenario, issuer, callback] = process.argv.slice(2);
const SECRET = "a secret: with + and %, which Basic must encode";
const SCOPE = "openid profile email groups offline_access";
const ALGORITHMS = ["ES256", "PS256", "RS256"];

const scenarios = {
  async makeKeys() {
    const [secret, published] = [{}, []];
    for (const alg of ALGORITHMS) {
      const pair = await generateKeyPair(alg, { extractable: true });
      secret[alg] = await exportJWK(pair.privateKey);
      published.push({ ...(await exportJWK(pair.publicKey)), alg, kid: alg, use: "sig" });
    }
    await writeFile("private-keys.json", JSON.stringify(secret));
    await writeFile("public-keys.json", JSON.stringify({ keys: published }));
  },

  async codeWithPkce() {
    const client = await discover("public", oidc.None());
    const tokens = await signIn(client, oidc.buildAuthorizationUrl);
    const user = await oidc.fetchUserInfo(client, tokens.access_token, tokens.claims().sub);
    assert.deepEqual([user.preferred_username, user.email, user.groups], ["alice", "alice@example.com", ["staff"]]);
  },

  async refresh() {
    const client = await discover("secret", oidc.ClientSecretBasic(SECRET));
    const first = await signIn(client, oidc.buildAuthorizationUrl);
    const second = await oidc.refreshTokenGrant(client, first.refresh_token, { scope: "openid email" });
    assert.notEqual(second.refresh_token, first.refresh_token);
    assert.equal(second.claims().auth_time, first.claims().auth_time);
    const user = await oidc.fetchUserInfo(client, second.access_token, first.claims().sub);
    assert.deepEqual([user.email, user.name], ["alice@example.com", undefined]);
  },

  async introspectionAndRevocation() {
    const client = await discover("secret", oidc.ClientSecretPost(SECRET));
    const tokens = await signIn(client, oidc.buildAuthorizationUrl);
    const { sub } = tokens.claims();
    for (const token of [tokens.access_token, tokens.refresh_token, tokens.id_token]) {
      const answer = await oidc.tokenIntrospection(client, token);
      assert.deepEqual([answer.active, answer.sub, answer.client_id], [true, sub, "secret"]);
    }
    await oidc.tokenRevocation(client, tokens.refresh_token);
    assert.deepEqual(await oidc.tokenIntrospection(client, tokens.access_token), { active: false });
    await assert.rejects(oidc.refreshTokenGrant(client, tokens.refresh_token), { error: "invalid_grant" });
    await assert.rejects(oidc.fetchUserInfo(client, tokens.access_token, sub), (error) => {
      assert.equal(error.cause[0].parameters.error, "invalid_token");
      return true;
    });
  },

  async clientCredentials() {
    const client = await discover("secret", oidc.ClientSecretBasic(SECRET));
    const tokens = await oidc.clientCredentialsGrant(client, { scope: "reports" });
    assert.deepEqual([tokens.id_token, tokens.refresh_token], [undefined, undefined]);
    const answer = await oidc.tokenIntrospection(client, tokens.access_token);
    assert.deepEqual([answer.active, answer.scope, answer.sub], [true, "reports", undefined]);
    const impostor = await discover("secret", oidc.ClientSecretBasic("another secret"));
    await assert.rejects(oidc.clientCredentialsGrant(impostor), { status: 401 });
  },

  async device() {
    const client = await discover("device", oidc.None());
    const started = await oidc.initiateDeviceAuthorization(client, { scope: SCOPE });
    console.log(`Visit ${started.verification_uri_complete} now`);
    const tokens = await oidc.pollDeviceAuthorizationGrant(client, started);
    assert.equal((await oidc.fetchUserInfo(client, tokens.access_token, tokens.claims().sub)).name, "Alice Liddell");
  },

  async pushedRequest() {
    const client = await discover("secret", oidc.ClientSecretBasic(SECRET));
    await signIn(client, async (_, parameters) => {
      const url = await oidc.buildAuthorizationUrlWithPAR(client, parameters);
      assert.deepEqual([...url.searchParams.keys()].sort(), ["client_id", "request_uri"]);
      return url;
    });
  },

  async privateKeyJwt() {
    for (const alg of ALGORITHMS) {
      const client = await discover("keys", oidc.PrivateKeyJwt(await privateKey(alg)));
      const tokens = await oidc.clientCredentialsGrant(client);
      assert.equal((await oidc.tokenIntrospection(client, tokens.access_token)).active, true, alg);
    }
    const stranger = { key: (await generateKeyPair("ES256")).privateKey, kid: "ES256" };
    await assert.rejects(oidc.clientCredentialsGrant(await discover("keys", oidc.PrivateKeyJwt(stranger))), {
      status: 401,
    });
  },

  async signedRequest() {
    const key = await privateKey("PS256");
    const client = await discover("keys", oidc.PrivateKeyJwt(key), { id_token_signed_response_alg: "ES256" });
    await signIn(client, (_, parameters) => oidc.buildAuthorizationUrlWithJAR(client, parameters, key));
  },

  async pushedSignedRequest() {
    const key = await privateKey("ES256");
    const client = await discover("keys", oidc.PrivateKeyJwt(key), { id_token_signed_response_alg: "ES256" });
    await signIn(client, async (_, parameters) => {
      const signed = await oidc.buildAuthorizationUrlWithJAR(client, parameters, key);
      return oidc.buildAuthorizationUrlWithPAR(client, signed.searchParams);
    });
  },
};

await scenarios[scenario]();
console.log(`Passed ${scenario}`);

function discover(id, authentication, metadata = {}) {
  // Without the second, the library leaves an ID token's signature unchecked.
  const execute = [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks];
  return oidc.discovery(new URL(issuer), id, metadata, authentication, { execute });
}

async function privateKey(alg) {
  const keys = JSON.parse(await readFile("private-keys.json", "utf8"));
  return { key: await importJWK(keys[alg], alg), kid: alg };
}

async function signIn(client, buildUrl) {
  const [verifier, state, nonce] = [oidc.randomPKCECodeVerifier(), oidc.randomState(), oidc.randomNonce()];
  const url = await buildUrl(client, {
    redirect_uri: callback,
    scope: SCOPE,
    state,
    nonce,
    max_age: "600",
    code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
  });
  const checks = { pkceCodeVerifier: verifier, expectedState: state, expectedNonce: nonce, maxAge: 600 };
  const tokens = await oidc.authorizationCodeGrant(client, await visit(url), checks);
  assert.equal(tokens.scope.split(" ").sort().join(" "), SCOPE.split(" ").sort().join(" "));
  return tokens;
}

/** Gives the address at which the browser comes back. */
async function visit(url) {
  const server = createServer().listen(new URL(callback).port, "127.0.0.1");
  await once(server, "listening");
  console.log(`Visit ${url} now`);
  const [request, response] = await once(server, "request");
  response.setHeader("connection", "close").end("Back at the client");
  server.close();
  return new URL(request.url, callback);
}
