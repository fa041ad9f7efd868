## Buttons and links

allow = Allow
deny = Refuse
cancel = Cancel
continue = Continue
sign-in = Sign in
sign-in-again = Sign in again
sign-out = Sign out
switch-account = Sign out and use another account
try-again = Try again
start-page = Go to the start page
send = Send it
discard = Discard it

## Signing in

sign-in-title = Sign in
continue-to = to continue to { $name }
username = User name
password = Password
wrong-password = The user name or the password is wrong.
stale-form = This page had expired. Please try again.
needs-cookies = Your browser did not send the cookie that this page needs. Allow cookies for this site, then try again.
sign-in-busy = Too many people are signing in. Please try again in a moment.
sign-in-throttled = There were too many attempts from your network. Please wait a minute.
sign-in-failed = Signing in is not possible right now. Please try again in a moment.
choose-title = Choose an account
other-account = Use another account
signed-in-as = You are signed in as { $name }.

## Consent

consent-title = Allow { $name }?
consent-text = { $name } will be able to:
grant-identity = recognise your account
grant-profile = see your name, user name and profile
grant-email = see your e-mail address
grant-address = see your postal address
grant-phone = see your phone number
grant-groups = see the groups that you are in
grant-offline_access = keep its access after you sign out
grant-scope = use the permission “{ $name }”
grant-claim = see the field “{ $name }” of your account
grant-resource = act in your name at { $name }

## Devices

device-title = Connect a device
device-text = Enter the code that your device shows.
device-code = Code
device-compare = Go on only if you started this yourself, and your own device shows this code:
device-unknown = This code is wrong or has expired.
device-throttled = There were too many wrong codes. Please wait five minutes.

## Notices: each has a title and a text

device-granted-title = The device is connected
device-granted-text = You can close this page and go back to it.
device-refused-title = The device is not connected
device-refused-text = It got no access. To try again, ask it for a new code.
returning-title = Returning to the app
home-signed-in-title = You are signed in
home-signed-in-text = Your account is { $name }. Open the app that you want to use.
home-signed-out-title = You are not signed in
home-signed-out-text = Open the app that you want to use, and it will bring you here to sign in.
logout-ask-title = Sign out?
logout-ask-text = This signs { $name } out of every app in this browser.
logout-done-title = You are signed out
logout-done-text = You can close this page.
logout-misdirected-title = You cannot be sent back to the app
logout-misdirected-text = It asked to return to an address that it has not registered. Nobody is signed in on this browser.
unknown-client-title = Unknown app
unknown-client-text = The app that sent you here is not registered. Tell its administrator that its client_id is missing or unknown.
unknown-redirect-title = Unknown return address
unknown-redirect-text = The app asked to return to an address that it has not registered, so you are not sent there. Tell its administrator that its redirect_uri does not match.
stale-link-title = This sign-in link no longer works
stale-link-text = Go back to the app and start again from there.
cookies-dropped-title = Cookies are needed
cookies-dropped-text = Your browser did not keep this site’s cookie, so signing in cannot finish. Allow cookies for this site, then try again.
sign-in-stopped-title = Signing in did not finish
sign-in-stopped-text = You are not signed in here.
not-allowed-title = You do not have access
not-allowed-text = The account { $name } may not open this page. Ask an administrator for access, or use another account.
no-credentials-title = Your account is not set up for this app
no-credentials-text = The account { $name } has no login stored for it. Ask an administrator to add one.
forbidden-title = This request is not allowed
forbidden-text = If you think that it should be, tell an administrator.
bad-request-title = This request cannot be understood
bad-request-text = Check the address, or go back to the page that you came from.
not-found-title = There is nothing at this address
not-found-text = Check the address, or go back to the page that you came from.
too-large-title = This is too large
too-large-text = It was not accepted. Go back and send something smaller.
too-slow-title = The request took too long to arrive
too-slow-text = Check your connection, then try again.
too-many-title = Too many attempts
too-many-text = There were too many sign-ins from your network. Wait a minute, then try again.
app-down-title = The app is not answering
app-down-text = It may be restarting. Try again in a moment, and tell an administrator if this goes on.
app-slow-title = The app took too long
app-slow-text = It may still be working on your request. Check before you send it again.
failure-title = Something went wrong on our side
failure-text = Try again in a moment, and tell an administrator if this goes on. The cause is in the server’s log.
form-ask-title = Send the form that was waiting?
form-ask-text = A form for { $name } was submitted in this browser while nobody was signed in. Send it only if it was yours: it will go in your name.
form-discarded-title = Nothing was sent
form-discarded-text = The form is discarded.
form-not-kept-title = Nothing was sent
form-not-kept-text = You are not signed in, and what you submitted could not be kept. Sign in from another tab, then come back and reload this page to send it again.
form-foreign-title = Nothing was sent
form-foreign-text = This form came from another site, or from a page that does not say where it is. Open the app, and submit it from there.
form-gone-title = The form is no longer waiting
form-gone-text = Nothing was sent just now: it was either sent before, or not kept until you signed in. Check in the app, and go back to the form if it is missing.
