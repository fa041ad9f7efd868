## Buttons and links

allow = Autoriser
deny = Refuser
cancel = Annuler
continue = Continuer
sign-in = Se connecter
sign-in-again = Se reconnecter
sign-out = Se déconnecter
switch-account = Se déconnecter et changer de compte
try-again = Réessayer
start-page = Aller à la page d’accueil
send = L’envoyer
discard = L’abandonner

## Signing in

sign-in-title = Connexion
continue-to = pour continuer vers { $name }
username = Nom d’utilisateur
password = Mot de passe
wrong-password = Le nom d’utilisateur ou le mot de passe est incorrect.
stale-form = Cette page avait expiré. Veuillez réessayer.
needs-cookies = Votre navigateur n’a pas envoyé le cookie nécessaire à cette page. Autorisez les cookies pour ce site, puis réessayez.
sign-in-busy = Trop de connexions sont en cours. Veuillez réessayer dans un instant.
sign-in-throttled = Il y a eu trop de tentatives depuis votre réseau. Veuillez patienter une minute.
sign-in-failed = La connexion est impossible pour l’instant. Veuillez réessayer dans un moment.
choose-title = Choisissez un compte
other-account = Utiliser un autre compte
signed-in-as = Vous utilisez le compte { $name }.

## Consent

consent-title = Autoriser { $name } ?
consent-text = { $name } pourra :
grant-identity = reconnaître votre compte
grant-profile = voir votre nom, votre nom d’utilisateur et votre profil
grant-email = voir votre adresse e-mail
grant-address = voir votre adresse postale
grant-phone = voir votre numéro de téléphone
grant-groups = voir les groupes dont vous faites partie
grant-offline_access = garder son accès après votre déconnexion
grant-scope = utiliser l’autorisation « { $name } »
grant-claim = voir le champ « { $name } » de votre compte
grant-resource = agir en votre nom sur { $name }

## Devices

device-title = Connecter un appareil
device-text = Saisissez le code affiché par votre appareil.
device-code = Code
device-compare = Ne continuez que si vous êtes à l’origine de cette demande et que votre appareil affiche ce code :
device-unknown = Ce code est incorrect ou a expiré.
device-throttled = Il y a eu trop de codes incorrects. Veuillez patienter cinq minutes.

## Notices: each has a title and a text

device-granted-title = L’appareil est connecté
device-granted-text = Vous pouvez fermer cette page et y retourner.
device-refused-title = L’appareil n’est pas connecté
device-refused-text = Il n’a reçu aucun accès. Pour réessayer, demandez-lui un nouveau code.
returning-title = Retour à l’application
home-signed-in-title = Votre session est ouverte
home-signed-in-text = Votre compte est { $name }. Ouvrez l’application que vous souhaitez utiliser.
home-signed-out-title = Aucune session n’est ouverte
home-signed-out-text = Ouvrez l’application que vous souhaitez utiliser : elle vous conduira ici pour vous connecter.
logout-ask-title = Se déconnecter ?
logout-ask-text = Cela déconnecte { $name } de toutes les applications dans ce navigateur.
logout-done-title = Votre session est fermée
logout-done-text = Vous pouvez fermer cette page.
logout-misdirected-title = Retour à l’application impossible
logout-misdirected-text = Elle demande un retour vers une adresse qu’elle n’a pas enregistrée. Aucune session n’est ouverte dans ce navigateur.
unknown-client-title = Application inconnue
unknown-client-text = L’application qui vous envoie ici n’est pas enregistrée. Signalez à son administrateur que son client_id est absent ou inconnu.
unknown-redirect-title = Adresse de retour inconnue
unknown-redirect-text = L’application demande un retour vers une adresse qu’elle n’a pas enregistrée, qui ne sera donc pas ouverte. Signalez à son administrateur que son redirect_uri ne correspond pas.
stale-link-title = Ce lien de connexion n’est plus valable
stale-link-text = Retournez à l’application et recommencez depuis celle-ci.
cookies-dropped-title = Les cookies sont nécessaires
cookies-dropped-text = Votre navigateur n’a pas conservé le cookie de ce site, la connexion ne peut donc pas aboutir. Autorisez les cookies pour ce site, puis réessayez.
sign-in-stopped-title = La connexion n’a pas abouti
sign-in-stopped-text = Aucune session n’est ouverte ici.
not-allowed-title = Accès refusé
not-allowed-text = Le compte { $name } ne peut pas ouvrir cette page. Demandez l’accès à un administrateur ou changez de compte.
no-credentials-title = Votre compte n’est pas configuré pour cette application
no-credentials-text = Le compte { $name } n’y a pas d’identifiant enregistré. Demandez à un administrateur d’en ajouter un.
forbidden-title = Cette requête n’est pas autorisée
forbidden-text = Si vous pensez qu’elle devrait l’être, prévenez un administrateur.
bad-request-title = Cette requête est incompréhensible
bad-request-text = Vérifiez l’adresse ou revenez à la page précédente.
not-found-title = Il n’y a rien à cette adresse
not-found-text = Vérifiez l’adresse ou revenez à la page précédente.
too-large-title = Cet envoi est trop volumineux
too-large-text = Il n’a pas été accepté. Revenez en arrière et envoyez moins de données.
too-slow-title = La requête a mis trop de temps à arriver
too-slow-text = Vérifiez votre connexion, puis réessayez.
too-many-title = Trop de tentatives
too-many-text = Il y a eu trop de connexions depuis votre réseau. Patientez une minute, puis réessayez.
app-down-title = L’application ne répond pas
app-down-text = Elle redémarre peut-être. Réessayez dans un instant et prévenez un administrateur si cela persiste.
app-slow-title = L’application a mis trop de temps
app-slow-text = Elle traite peut-être encore votre demande. Vérifiez avant de la renvoyer.
failure-title = Une erreur s’est produite de notre côté
failure-text = Réessayez dans un instant et prévenez un administrateur si cela persiste. La cause figure dans le journal du serveur.
form-ask-title = Envoyer le formulaire en attente ?
form-ask-text = Un formulaire destiné à { $name } a été soumis dans ce navigateur alors qu’aucune session n’était ouverte. Ne l’envoyez que s’il vient de vous : il partira en votre nom.
form-discarded-title = Rien n’a été envoyé
form-discarded-text = Le formulaire est abandonné.
form-not-kept-title = Rien n’a été envoyé
form-not-kept-text = Aucune session n’est ouverte et votre envoi n’a pas pu être conservé. Connectez-vous dans un autre onglet, puis revenez recharger cette page pour le renvoyer.
form-foreign-title = Rien n’a été envoyé
form-foreign-text = Ce formulaire vient d’un autre site ou d’une page qui n’indique pas son origine. Ouvrez l’application et soumettez-le depuis celle-ci.
form-gone-title = Le formulaire n’est plus en attente
form-gone-text = Rien ne vient d’être envoyé : soit il est déjà parti, soit il n’a pas été conservé jusqu’à votre connexion. Vérifiez dans l’application et revenez au formulaire s’il manque.
