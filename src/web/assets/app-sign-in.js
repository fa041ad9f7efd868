// Fills in an app's own login form and presses its button, for routes with `in_browser`. It runs in the app's pages, so
// it keeps its names to itself, and writes neither markup nor stylesheets, which their policy may forbid.

/**
 * @typedef {{ user?: HTMLInputElement, password?: HTMLInputElement, button?: HTMLElement, box: Element }} Prompt
 * @typedef {{ step: string, at: number, page: number, presses: number, wasGone?: boolean, isSettled?: boolean }} Press
 * @typedef {{ text: string, again: string, change: string, changeUrl: string | null }} Notice
 * @typedef {{ login?: string, password?: string, fields?: Record<string, string>, go?: string, notice?: Notice }} Answer
 */

(() => {
  const tag = document.currentScript;
  if (!tag) return;
  const { ask = "", path = "", login = "", userField = "", passwordField = "" } = tag.dataset;
  // Frameworks that take over the whole document expect only their own elements in it.
  tag.remove();

  const LOOK_EVERY_MS = 250;
  const LOOK_LATER_EVERY_MS = 1000;
  const PATIENCE_MS = 8000;
  // A form that has been gone for so long has done its work.
  const SETTLED_MS = 3000;
  const FORGOTTEN_MS = 60000;
  const MAX_PRESSES = 2;
  const OF_SIGNING_IN = /log.?in|log.?on|sign.?in|authenticat|connexion|connecter|anmeld|einloggen|iniciar|entrar|accedi|inloggen/i;
  const OF_SIGNING_OUT = /log.?out|log.?off|sign.?out|abmeld|déconne/i;
  const OF_GOING_ON = /next|continu|submit|suivant|weiter|siguiente/i;
  const OF_OTHER_FORMS = /sign.?up|regist|creat|change|update|reset|confirm|repeat|\b(new|old|add|save|invite|apply|test|tester|testen|check)\b|(new|old).?pass|modifier|ändern/i;
  const OF_OTHER_BUTTONS = /show|hide|reveal|toggle|visib|forgot|lost|cancel|close|back|help|language|passkey|\bwith\b|\bsso\b/i;
  const OF_USER_FIELDS = /user|login|mail|account|identif|name/i;

  // The app may replace it later.
  const send = window.fetch.bind(window);
  const storageKey = `guichet ${path} ${login}`;
  const page = performance.timeOrigin;
  /** @type {Press | null} */
  let inMemory = null;
  /** @type {HTMLElement | null} */
  let notice = null;
  let isTouched = false;
  let hasGivenUp = false;
  let lastSeenAt = Date.now();

  /** The last press in this tab, which a page after a failure must know of. @returns {Press | null} */
  function lastPress() {
    try {
      return JSON.parse(sessionStorage.getItem(storageKey) ?? "null");
    } catch {
      return inMemory;
    }
  }

  /** @param {Press | null} press */
  function remember(press) {
    inMemory = press;
    try {
      if (press) sessionStorage.setItem(storageKey, JSON.stringify(press));
      else sessionStorage.removeItem(storageKey);
    } catch {
      // A browser that has storage turned off has guichet's own limits to stop it.
    }
  }

  /** @param {ParentNode} root @returns {Element[]} */
  function elementsIn(root) {
    return [...root.querySelectorAll("*")].flatMap((one) => (one.shadowRoot ? [one, ...elementsIn(one.shadowRoot)] : [one]));
  }

  /** @param {Element} element */
  function isShown(element) {
    const { width, height, right, bottom } = element.getBoundingClientRect();
    const style = getComputedStyle(element);
    const isOnPage = right + scrollX > 0 && bottom + scrollY > 0;
    return width > 1 && height > 1 && isOnPage && style.visibility === "visible" && style.opacity !== "0";
  }

  /** @param {Element} element */
  function wordsOf(element) {
    const names = ["id", "name", "placeholder", "aria-label", "title", "alt", "autocomplete"];
    const label = element instanceof HTMLInputElement && element.type !== "submit" && element.type !== "button";
    const text = label ? "" : `${element.textContent} ${element.getAttribute("value") ?? ""}`;
    return [text, ...names.map((name) => element.getAttribute(name) ?? "")].join(" ");
  }

  /** @param {Element[]} elements @param {string[]} types */
  function fieldsIn(elements, types) {
    const inputs = elements.filter((one) => one instanceof HTMLInputElement);
    return inputs.filter((one) => types.includes(one.type) && !one.disabled && one.tabIndex >= 0 && isShown(one));
  }

  /** @param {Element[]} elements @param {Element} field */
  function buttonIn(elements, field) {
    const selector = "button, input[type=submit], input[type=button], input[type=image], [role=button], a[onclick]";
    const buttons = elements.filter((one) => one instanceof HTMLElement).filter((one) => one.matches(selector) && isShown(one));
    const usable = buttons.filter((one) => !OF_OTHER_BUTTONS.test(wordsOf(one)));
    const following = usable.filter((one) => elements.indexOf(one) > elements.indexOf(field));
    const submits = (/** @type {HTMLElement} */ one) => one.matches("form :is([type=submit], [type=image], button:not([type]))");
    const signsIn = (/** @type {HTMLElement} */ one) => OF_SIGNING_IN.test(wordsOf(one));
    return following.find(signsIn) ?? following.find(submits) ?? following.find((one) => one.textContent?.trim()) ?? usable.find(submits);
  }

  /** The smallest part of the page that has `field`, its form and a button. @param {HTMLInputElement} field */
  function boxAround(field) {
    /** @type {Element | null} */
    let box = field.form?.contains(field) ? field.form : field;
    for (; box; box = box.parentElement ?? (box.parentNode instanceof ShadowRoot ? box.parentNode.host : null)) {
      const elements = elementsIn(box.shadowRoot ?? box);
      const button = buttonIn(elements, field);
      if (button) return { box, elements, button };
      if (box === document.body) break;
    }
    const whole = field.form ?? document.body;
    return { box: whole, elements: elementsIn(whole), button: undefined };
  }

  function isLoginPage() {
    const wanted = new URL(path, location.origin);
    const trimmed = (/** @type {string} */ text) => text.replace(/(index\.\w+)?(;.*)?$/, "").replace(/\/$/, "");
    const given = new URLSearchParams(location.search);
    // An app that keeps its pages in the fragment has them all at one path.
    if (/^#!?\/./.test(location.hash) && !OF_SIGNING_IN.test(location.hash)) return false;
    return trimmed(location.pathname) === trimmed(wanted.pathname) && [...wanted.searchParams].every(([name, value]) => given.get(name) === value);
  }

  /** @param {HTMLInputElement} field @returns {Prompt | undefined} */
  function promptAt(field) {
    const { box, elements, button } = boxAround(field);
    const passwords = fieldsIn(elements, ["password"]);
    const texts = fieldsIn(elements, ["text", "email", "tel"]);
    const before = texts.filter((one) => elements.indexOf(one) <= elements.indexOf(field));
    const user =
      texts.find((one) => userField && [one.name, one.id].includes(userField)) ??
      before.find((one) => OF_USER_FIELDS.test(`${wordsOf(one)} ${one.type}`)) ??
      before.at(-1);
    const says = button ? wordsOf(button) : "";
    const signsIn = OF_SIGNING_IN.test(says) && !OF_OTHER_FORMS.test(says);
    const headings = elements.filter((one) => one.matches("h1, h2, h3, legend, label") && isShown(one));
    const hasOtherPurpose = [says, ...[...passwords, ...headings].map(wordsOf)].some((words) => OF_OTHER_FORMS.test(words));
    // What a user has opened with a click is a login form only if it says so.
    const isExpected = (isLoginPage() && !isTouched) || (lastPress()?.step === "user" && !lastPress()?.isSettled);
    if (passwords.length > 1 || texts.length > 3 || !(signsIn || (isExpected && !hasOtherPurpose))) return undefined;
    // To a user who is signed in, such a form is for another system, such as a mail server.
    const controls = [...document.querySelectorAll("a, button")];
    const offersWayOut = controls.some((one) => OF_SIGNING_OUT.test(`${wordsOf(one)} ${one.getAttribute("href")}`) && isShown(one));
    if (offersWayOut && !(signsIn && isLoginPage() && !isTouched)) return undefined;
    if (passwords.length === 1) return { user, password: passwords[0], button, box };

    // This may be the first of two pages, which asks only who the user is.
    const around = `${document.title} ${location.pathname} ${location.hash} ${headings.map(wordsOf).join(" ")}`;
    const isUserField = field.autocomplete.includes("username") || (userField && field.name === userField);
    const leadsOn = signsIn || (OF_GOING_ON.test(says) && (isUserField || OF_SIGNING_IN.test(around)));
    const asksWho = texts.length === 1 && OF_USER_FIELDS.test(`${wordsOf(field)} ${field.type}`);
    return leadsOn && asksWho ? { user: field, button, box } : undefined;
  }

  function findPrompt() {
    const elements = elementsIn(document);
    const passwords = fieldsIn(elements, ["password"]);
    passwords.sort((one, other) => Number(other.name === passwordField) - Number(one.name === passwordField));
    const fields = passwords.length > 0 ? passwords : fieldsIn(elements, ["text", "email"]);
    return fields.slice(0, 4).map(promptAt).find(Boolean);
  }

  /** Frameworks watch the element's own `value`, and take a change that passes it for a user's.
   * @param {HTMLInputElement | HTMLSelectElement} field @param {string} text */
  function type(field, text) {
    const kind = field instanceof HTMLSelectElement ? HTMLSelectElement : HTMLInputElement;
    field.focus();
    Object.getOwnPropertyDescriptor(kind.prototype, "value")?.set?.call(field, text);
    for (const name of ["input", "change", "keyup"]) field.dispatchEvent(new Event(name, { bubbles: true, composed: true }));
    field.blur();
  }

  /** @param {number} ms */
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

  /** @param {Prompt} prompt */
  async function press({ user, password, button }) {
    // A framework enables the button only once it has drawn the page again.
    await pause(50);
    for (let waits = 0; waits < 20 && button?.matches(":disabled, [aria-disabled=true]"); waits++) await pause(50);
    const field = password ?? user;
    if (button?.isConnected) return button.click();
    const enter = { key: "Enter", code: "Enter", keyCode: 13, which: 13, bubbles: true, cancelable: true, composed: true };
    const isUnhandled = ["keydown", "keypress", "keyup"].every((name) => field?.dispatchEvent(new KeyboardEvent(name, enter)));
    if (isUnhandled) field?.form?.requestSubmit();
  }

  /** @param {string} want @returns {Promise<Answer>} */
  async function askFor(want) {
    const request = { method: "POST", body: new URLSearchParams({ want }) };
    const response = await send(ask, { ...request, referrerPolicy: "same-origin" }).catch(() => null);
    /** @type {Answer} */
    const answer = response?.ok ? await response.json() : {};
    if (answer.go || answer.notice || !response?.ok) giveUp(answer);
    return answer;
  }

  /** Leaves the app's own form to the user, with nothing of guichet's in it. @param {Answer} answer */
  function giveUp({ go, notice: words }) {
    hasGivenUp = true;
    const password = findPrompt()?.password;
    if (password?.value) type(password, "");
    if (go) {
      remember(null);
      location.assign(go + location.hash);
    } else if (words) {
      showNotice(words);
    }
  }

  /** @param {Notice} words */
  function showNotice({ text, again, change, changeUrl }) {
    notice = document.createElement("div");
    notice.setAttribute("role", "alert");
    notice.style.cssText =
      "position:fixed;inset:auto 0 0;z-index:2147483647;padding:12px;background:#fff4ce;color:#222;font:16px system-ui;text-align:center";
    notice.append(`${text}.`);
    for (const [label, url] of [[again, location.href], [change, changeUrl]]) {
      if (!label || !url) continue;
      const link = Object.assign(document.createElement("a"), { href: url, textContent: label });
      link.style.cssText = "margin-left:16px;color:#0645ad;text-decoration:underline";
      link.addEventListener("click", (event) => {
        // The app's router would take the click for one of its own.
        event.preventDefault();
        event.stopPropagation();
        remember(null);
        // A reload of a page that a form has led to would send the form again.
        if (label === again) location.replace(location.href.split("#")[0] ?? "");
        else location.assign(url + location.hash);
      });
      notice.append(link);
    }
    document.documentElement.append(notice);
  }

  /** @param {Prompt} prompt @param {string} step @param {number} presses */
  async function fillIn(prompt, step, presses) {
    const { login: name, password, fields = {} } = await askFor("login");
    if (name === undefined || password === undefined || !(prompt.password ?? prompt.user)?.isConnected) return;
    if (prompt.user && !prompt.user.readOnly) type(prompt.user, name);
    if (prompt.password) type(prompt.password, password);
    for (const field of elementsIn(prompt.box)) {
      const canBeSet = field instanceof HTMLInputElement || field instanceof HTMLSelectElement;
      if (canBeSet && Object.hasOwn(fields, field.name)) type(field, fields[field.name] ?? "");
    }
    remember({ step, at: Date.now(), page, presses });
    await press(prompt);
  }

  async function look() {
    const prompt = findPrompt();
    const last = lastPress();
    const now = Date.now();
    if (!prompt) {
      if (now - lastSeenAt < SETTLED_MS) return;
      notice?.remove();
      hasGivenUp = false;
      if (!last || last.isSettled) return;
      remember({ ...last, wasGone: true, isSettled: true });
      await askFor("nothing");
      return;
    }
    lastSeenAt = now;
    if (hasGivenUp) return;
    const step = prompt.password ? "password" : "user";
    if (!last || ((last.page !== page || last.isSettled) && now - last.at > FORGOTTEN_MS)) return fillIn(prompt, step, 1);
    if (last.step === "user" && step === "password") return fillIn(prompt, step, last.presses);
    // The app seemed to have let the user in, and asks again within a minute.
    if (last.wasGone && last.presses < MAX_PRESSES) return fillIn(prompt, step, last.presses + 1);
    const hasFailed = last.page !== page || now - last.at > PATIENCE_MS;
    await pause(LOOK_EVERY_MS);
    if (findPrompt()) await askFor(hasFailed ? "help" : "news");
  }

  async function watch() {
    for (;;) {
      await look();
      await pause(Date.now() - lastSeenAt < 2 * PATIENCE_MS ? LOOK_EVERY_MS : LOOK_LATER_EVERY_MS);
    }
  }

  for (const name of ["pointerdown", "keydown"]) addEventListener(name, (event) => (isTouched ||= event.isTrusted), true);
  addEventListener("pagehide", () => {
    const last = lastPress();
    if (last && !findPrompt()) remember({ ...last, wasGone: true });
  });
  // The app's own handlers are in place by then.
  addEventListener("load", () => {
    lastSeenAt = Date.now();
    setTimeout(watch, 50);
  });
})();
