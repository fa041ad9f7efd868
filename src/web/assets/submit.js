// Carries a form_post answer to its client. A field could be named "submit", so the prototype's method is used.
HTMLFormElement.prototype.submit.call(document.forms[0]);
