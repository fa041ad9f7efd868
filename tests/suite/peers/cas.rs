//! `examples/cas`: mod_auth_cas and phpCAS, in Chromium.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;

use super::example;
use crate::harness::{Chromium, Process, Site, eventually, free_port, program};

/// Settings of the example to replace, for each version of the protocol: in `httpd.conf`, and in `index.php`.
const VERSIONS: [(&str, &str); 3] = [
    ("/cas/p3/serviceValidate", "CAS_VERSION_3_0"),
    ("/cas/serviceValidate", "CAS_VERSION_2_0"),
    ("/cas/samlValidate\nCASValidateSAML On", "SAML_VERSION_1_1"),
];
const VERSION_1: (&str, &str) = ("/cas/validate\nCASVersion 1", "CAS_VERSION_1_0");

struct Clients {
    site: Site,
    apache: Process,
    _php: Process,
    apache_url: String,
    php_url: String,
}

impl Clients {
    async fn start((in_apache, in_php): (&str, &str)) -> Self {
        let site = Site::new().await;
        let [apache_port, php_port] = [free_port(), free_port()];
        let ports = [(8000, site.app.port), (8081, apache_port), (8082, php_port)];
        let site = example::launch(site, "cas", &ports, "").await;
        site.write("ca.pem", &site.run(&["ca", "export"]).await.success());
        for (file, usual, wanted) in
            [("httpd.conf", VERSIONS[0].0, in_apache), ("php/index.php", VERSIONS[0].1, in_php)]
        {
            site.write(file, &std::fs::read_to_string(site.path(file)).unwrap().replace(usual, wanted));
        }
        std::fs::create_dir(site.path("tmp")).unwrap();
        std::fs::set_permissions(site.path(""), Permissions::from_mode(0o755)).unwrap();
        std::fs::set_permissions(site.path("tmp"), Permissions::from_mode(0o777)).unwrap();

        let mut apache = example::command(&site, program("apache2"), &["-d", ".", "-f", "httpd.conf", "-DFOREGROUND"]);
        apache.env("PWD", site.path(""));
        let sessions = format!("session.save_path={}", site.path("tmp").display());
        let listen = format!("127.0.0.1:{php_port}");
        let mut php = example::command(&site, program("php"), &["-d", &sessions, "-S", &listen, "-t", "php"]);
        Self {
            apache: Process::serving(&mut apache, apache_port).await,
            _php: Process::serving(&mut php, php_port).await,
            apache_url: format!("http://127.0.0.1:{apache_port}"),
            php_url: format!("http://{listen}"),
            site,
        }
    }

    /// Killed, Apache would leave its semaphores behind.
    async fn stop(mut self) {
        self.apache.signal("TERM");
        assert_eq!(self.apache.exit_code().await, Some(0));
    }

    async fn until_both_ask_again(&self, chromium: &Chromium) {
        for url in [&self.apache_url, &self.php_url] {
            eventually(&format!("{url} forgets the session"), async || {
                chromium.open(&format!("{url}/?after=logout")).await;
                chromium.url().await.contains("/cas/login")
            })
            .await;
        }
    }
}

#[tokio::test]
#[ignore = "needs Chromium, mod_auth_cas and phpCAS: run scripts/test"]
async fn both_sign_in_at_a_deep_link_in_every_version_and_hear_of_a_logout() {
    let chromium = Chromium::start().await;
    for version in VERSIONS.into_iter().chain([VERSION_1]) {
        let clients = Clients::start(version).await;
        let deep_link = format!("{}/a%20b/caf%C3%A9?x=1%262&y=a+b#part", clients.apache_url);
        chromium.open(&deep_link).await;
        chromium.sign_in("alice").await;
        chromium.wait_for_text("Hello, alice").await;
        assert_eq!(chromium.url().await.split('#').next(), deep_link.split('#').next(), "{version:?}");

        chromium.open(&format!("{}/index.php/list?x=1%262", clients.php_url)).await;
        chromium.wait_for_text("Page: /index.php/list?x=1%262").await;
        if version != VERSION_1 {
            chromium.wait_for_text("Hello, alice\nGroups: staff").await;
            chromium.open(&format!("{}/admin", clients.apache_url)).await;
            chromium.wait_for_text("Hello, alice").await;
            assert_eq!(clients.site.app.last().header("CAS-email").unwrap(), "alice@example.com");
        }

        chromium.open(&format!("https://localhost:{}/cas/logout", clients.site.port)).await;
        chromium.wait_for_text("You are signed out").await;
        clients.until_both_ask_again(&chromium).await;
        clients.stop().await;
    }
}

#[tokio::test]
#[ignore = "needs Chromium, mod_auth_cas and phpCAS: run scripts/test"]
async fn a_refused_user_changes_accounts_and_a_logout_at_one_app_reaches_the_other() {
    let (chromium, clients) = (Chromium::start().await, Clients::start(VERSIONS[0]).await);
    chromium.open(&format!("{}/admin", clients.apache_url)).await;
    chromium.sign_in("bob").await;
    chromium.wait_for_text("Unauthorized").await;
    chromium.open(&clients.php_url).await;
    chromium.wait_for_text("The account bob may not open").await;
    chromium.screenshot("cas-refused").await;
    chromium.click("button[value=other]").await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Hello, alice").await;

    chromium.open(&format!("{}/?logout", clients.php_url)).await;
    eventually("the app asks for a sign-in", async || chromium.url().await.contains("/cas/login")).await;
    clients.until_both_ask_again(&chromium).await;
    clients.stop().await;
}
