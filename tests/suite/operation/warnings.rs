//! What `guichet check` warns of.
//!
//! One store is enough: these are about files that users write.

use super::kit::logged;
use crate::gateway::{ONE_APP, route};
use crate::harness::Site;

async fn warnings(site: &Site, config: &str) -> String {
    site.configure(config);
    let output = site.run(&["check"]).await;
    assert_eq!(output.code, 0, "{output:?}");
    assert!(output.stderr.lines().all(|line| line.starts_with("warning: guichet.toml:")), "{output:?}");
    output.stderr
}

#[tokio::test]
async fn each_doubtful_setting_gets_one_warning_and_its_sound_twin_none() {
    let site = Site::new().await;
    let app = |keys| route("{app}", keys);
    let three =
        |key: &str, values: [&str; 3]| values.map(|value| route("{app}", &format!("{key} = [{value}]"))).concat();
    let wildcard = route("http://*.localhost:{port}/admin", "allow = ['group:admins']");
    let client = |keys| format!("[[client]]\nid = 'a'\n{keys}");
    let asking =
        |port, to| format!("{}[server]\ntrusted_proxies = ['10.0.0.1']\nforward_auth = '{port}:9'", route("{app}", to));
    let store = |mode| format!("[store]\nurl = 'postgres://127.0.0.1:9/guichet?sslmode={mode}'");
    let server = |keys| format!("[server]\n{keys}");
    for (doubtful, says, sound) in [
        (
            three("methods", ["'GET'", "'PUT'", "'GET', 'PUT'"]),
            ":13: this route is shadowed: those on lines 3, 8",
            three("methods", ["'GET'", "'PUT'", "'GET', 'POST'"]),
        ),
        (
            three("networks", ["'10.0.0.0/9'", "'10.128.0.0/9'", "'10.0.0.0/8'"]),
            "this route is shadowed",
            three("networks", ["'10.0.0.0/9'", "'10.128.0.0/10'", "'10.0.0.0/8'"]),
        ),
        (
            format!("issuer = '{{app}}/auth'\n{ONE_APP}{wildcard}"),
            "shadowed on http://app.localhost",
            format!("issuer = '{{app}}/auth'\n{ONE_APP}{wildcard}{}", route("{app}/admin", "")),
        ),
        (
            app("allow = ['group:a', 'authenticated']"),
            ":6: \"group:a\" is shadowed",
            app("allow = ['group:a', 'user:b']"),
        ),
        (
            app("allow = ['user:a']\ndeny = ['user:A']"),
            "same rule in deny",
            app("allow = ['group:a']\ndeny = ['user:a']"),
        ),
        (app("allow = ['anyone']\ndeny = ['user:a']"), "by signing out", app("deny = ['user:a']")),
        (app("to = 'http://192.0.2.7'"), "travel unencrypted", app("to = 'http://10.0.2.7'")),
        (
            format!("insecure_http = true\n{}", route("http://wiki.test", "")),
            "with insecure_http",
            format!("insecure_http = true\n{ONE_APP}"),
        ),
        (
            server("trusted_proxies = ['0.0.0.0/0']"),
            ":4: trusted_proxies has",
            server("trusted_proxies = ['10.0.0.0/8']"),
        ),
        (server("metrics = '0.0.0.0:9'"), ":4: metrics listens on", server("metrics = '127.0.0.1:9'")),
        (asking("[::]", ""), "forward_auth listens on", asking("10.0.0.2", "")),
        (asking("127.0.0.1", "to = 'http://localhost:9'"), "is the forward_auth listener", asking("127.0.0.1", "")),
        (client("secret = 'hush'"), ":3: this client's secret is short", client("secret = 'sixteen letters!'")),
        (store("verify-ca"), "write verify-full", store("verify-full")),
        (client("open_introspection = true"), "with open_introspection", client("")),
        (
            route("https://wiki.test", ""),
            "nothing serves wiki.test over HTTPS",
            route("https://wiki.test", "") + &server("trusted_proxies = ['10.0.0.1']"),
        ),
    ] {
        let told = warnings(&site, &doubtful).await;
        assert!(told.contains(says) && told.lines().count() == 1 && !told.contains("hush"), "{doubtful}\n{told}");
        assert_eq!(warnings(&site, &sound).await, "", "{sound}");
    }
}

#[tokio::test]
async fn hosts_with_no_certificate_and_certificates_out_of_date_are_named() {
    let site = Site::new_https().await;
    let covered = ["{app}", "{other}", "https://*.wiki.test", "https://127.0.0.1"].map(|from| route(from, "")).concat();
    assert_eq!(warnings(&site, &covered).await, "");
    for host in ["wiki.test", "deep.app.wiki.test", "*.shop.test"] {
        let told = warnings(&site, &route(&format!("https://{host}"), "")).await;
        assert!(told.contains(&format!(":3: no certificate covers {host},")), "{told}");
    }
    let key = rcgen::KeyPair::generate().unwrap();
    let mut params = rcgen::CertificateParams::new(["other.shop.test".to_owned()]).unwrap();
    params.not_after = rcgen::date_time_ymd(2020, 1, 1);
    site.write("other.pem", &params.self_signed(&key).unwrap().pem());
    site.write("other.key", &key.serialize_pem());
    assert!(warnings(&site, &covered).await.contains("this certificate expired on 2020-01-01"));
}

#[tokio::test]
async fn the_server_logs_them_at_the_start_and_at_a_reload() {
    let mut site = Site::start(&route("{app}", "allow = ['anyone', 'group:a']")).await;
    assert!(logged(&site, "\"group:a\" is shadowed").await.contains("WARN"));
    site.reload(&route("{app}", "allow = ['anyone', 'group:b']")).await;
    assert!(site.log().contains("\"group:b\" is shadowed"));
}
