//! From `/cas/login` to a validated ticket.

use serde_json::json;

use super::{CLIENTS, LISTS, WIKI, ticket_in};
use crate::harness::{Site, query_value};

#[tokio::test]
async fn a_ticket_names_its_user_once_and_is_never_stored_in_clear() {
    let site = Site::start(CLIENTS).await;
    let browser = site.browser();
    let page = browser.get(&site.cas_url("login", LISTS, &[])).await;
    page.assert_says(200, "Mailing lists");
    assert!(!page.body.contains("cancel=1"), "the app would only send the user back");
    let redirect = browser.enter_password(&page, "alice").await;
    let ticket = ticket_in(&redirect);
    assert_eq!((redirect.status, redirect.location()), (303, format!("{}&ticket={ticket}", site.url(LISTS))));
    assert!(ticket.starts_with("ST-") && ticket.len() == 32);

    let mut success = site.validation(LISTS, &ticket, &[]).await["authenticationSuccess"].take();
    assert!(success["attributes"].as_object_mut().unwrap().remove("authenticationDate").is_some());
    let attributes = json!({
        "email": ["alice@example.com"], "name": ["Alice Liddell"], "groups": ["staff"],
        "isFromNewLogin": ["true"], "longTermAuthenticationRequestTokenUsed": ["false"],
    });
    assert_eq!(success, json!({ "user": "alice", "attributes": attributes }));
    assert_eq!(site.verdict(LISTS, &ticket, &[]).await, "INVALID_TICKET");
    assert!(!site.stored_bytes().contains(&ticket) && !site.stored_bytes().contains("month=3"));
}

#[tokio::test]
async fn of_many_validations_at_once_one_succeeds() {
    let site = Site::start(CLIENTS).await;
    let ticket = site.ticket(&site.at_cas("alice").await, WIKI).await;
    let verdict = || site.verdict(WIKI, &ticket, &[]);
    let verdicts: [String; 6] = tokio::join!(verdict(), verdict(), verdict(), verdict(), verdict(), verdict()).into();
    assert_eq!(verdicts.iter().filter(|verdict| *verdict == "alice").count(), 1, "{verdicts:?}");
}

#[tokio::test]
async fn any_failed_validation_spends_the_ticket() {
    let site = Site::start(CLIENTS).await;
    let alice = site.at_cas("alice").await;
    let own = site.url(LISTS);
    for (service, more, code) in [
        (WIKI, None, "INVALID_SERVICE"),
        ("{upstream}/lists/arc?month=4", None, "INVALID_SERVICE"),
        ("", None, "INVALID_REQUEST"),
        (LISTS, Some(("service", own.as_str())), "INVALID_REQUEST"),
        (LISTS, Some(("renew", "true")), "INVALID_TICKET"),
        (LISTS, Some(("pgtUrl", "https://localhost/pgt")), "UNAUTHORIZED_SERVICE_PROXY"),
    ] {
        let ticket = site.ticket(&alice, LISTS).await;
        assert_eq!(site.verdict(service, &ticket, more.as_slice()).await, code, "{service} {more:?}");
        assert_eq!(site.verdict(LISTS, &ticket, &[]).await, "INVALID_TICKET");
    }
    assert_eq!(site.sql("SELECT COUNT(*) FROM service_tickets").await, Some(0));
}

#[tokio::test]
async fn a_ticket_lasts_a_minute_and_a_session_holds_a_hundred() {
    let site = Site::start(CLIENTS).await;
    let alice = site.at_cas("alice").await;
    for (seconds, verdict) in [(30, "alice"), (60, "INVALID_TICKET")] {
        let ticket = site.ticket(&alice, WIKI).await;
        site.sql(&format!("UPDATE service_tickets SET expires_at = expires_at - {seconds}000")).await;
        assert_eq!(site.verdict(WIKI, &ticket, &[]).await, verdict);
    }
    for _ in 0..105 {
        site.ticket(&alice, WIKI).await;
    }
    assert_eq!(site.sql("SELECT COUNT(*) FROM service_tickets WHERE is_validated = 0").await, Some(100));
    assert_eq!(site.sql("SELECT COUNT(*) FROM service_tickets WHERE is_validated = 1").await, Some(1));
}

#[tokio::test]
async fn a_ticket_is_worthless_after_any_withdrawal() {
    let mut site = Site::start(CLIENTS).await;
    let alice = site.at_cas("alice").await;
    for (changed, code) in [
        (CLIENTS.replace("group:staff", "group:others"), "INVALID_TICKET"),
        (CLIENTS.replace("id = \"lists\"", "id = \"lists\"\nrequire_mfa = true"), "INVALID_TICKET"),
        (CLIENTS.replace("/lists/", "/moved/"), "INVALID_SERVICE"),
        (CLIENTS.replace("id = \"lists\"", "id = \"another\""), "INVALID_SERVICE"),
    ] {
        let ticket = site.ticket(&alice, LISTS).await;
        site.reload(&changed).await;
        assert_eq!(site.verdict(LISTS, &ticket, &[]).await, code, "{changed}");
        site.reload(CLIENTS).await;
    }
    for command in [&["session", "revoke", "--user", "alice"][..], &["user", "disable", "alice"]] {
        let ticket = site.ticket(&site.at_cas("alice").await, LISTS).await;
        site.run(command).await.success();
        assert_eq!(site.verdict(LISTS, &ticket, &[]).await, "INVALID_TICKET", "{command:?}");
    }
}

#[tokio::test]
async fn only_a_registered_service_and_an_admitted_user_get_a_ticket() {
    let mut site = Site::start(CLIENTS).await;
    let bob = site.at_cas("bob").await;
    for service in ["{upstream}/", "{upstream}/wiki/..%2flists/", "{other}/wiki/"] {
        for more in [&[][..], &[("gateway", "true")]] {
            bob.get(&site.cas_url("login", service, more)).await.assert_says(400, "CAS service URL");
        }
    }
    bob.get(&site.cas_url("login", WIKI, &[("service", &site.url(LISTS))])).await.assert_says(400, "CAS service URL");
    let refusal = bob.get(&site.cas_url("login", LISTS, &[])).await;
    refusal.assert_says(403, "bob may not");
    assert_eq!(refusal.attributes("button", "value"), ["other"]);

    // The page was opened while the address was still this client's.
    let browser = site.browser();
    let page = browser.get(&site.cas_url("login", WIKI, &[])).await;
    site.reload(&CLIENTS.replace("/wiki/", "/moved/").replace("/lists/", "/wiki/")).await;
    assert_eq!(browser.enter_password(&page, "bob").await.status, 400);
    assert_eq!(site.sql("SELECT COUNT(*) FROM service_tickets").await, Some(0));
    let log = site.stop().await;
    assert!(log.contains("not below the service_urls") && log.replace('"', "").contains("client_id=lists"), "{log}");
}

#[tokio::test]
async fn renew_asks_again_and_gateway_never_asks() {
    let site = Site::start(CLIENTS).await;
    let gateway = site.cas_url("login", LISTS, &[("gateway", "true")]);
    let alice = site.at_cas("alice").await;
    for browser in [site.browser(), site.at_cas("bob").await] {
        assert_eq!(browser.get(&gateway).await.location(), site.url(LISTS));
    }
    assert_eq!(site.verdict(LISTS, &ticket_in(&alice.get(&gateway).await), &[]).await, "alice");

    let page = alice.get(&format!("{gateway}&renew=true")).await;
    assert!(page.is_sign_in());
    let ticket = ticket_in(&alice.enter_password(&page, "alice").await);
    assert_eq!(site.verdict(LISTS, &ticket, &[("renew", "true")]).await, "alice");

    let unset = [("renew", "false"), ("gateway", "false")];
    assert!(site.browser().get(&site.cas_url("login", LISTS, &unset)).await.is_sign_in());
    let ticket = ticket_in(&alice.get(&site.cas_url("login", LISTS, &unset)).await);
    assert_eq!(site.verdict(LISTS, &ticket, &unset).await, "alice");
}

#[tokio::test]
async fn a_form_that_is_sent_again_gives_no_second_new_login() {
    let site = Site::start(CLIENTS).await;
    let browser = site.browser();
    let renew = [("renew", "true")];
    let page = browser.get(&site.cas_url("login", WIKI, &renew)).await;
    browser.enter_password(&page, "alice").await;
    let resumed_at = browser.enter_password(&page, "alice").await.location();
    for verdict in ["alice", "INVALID_TICKET"] {
        assert_eq!(site.verdict(WIKI, &ticket_in(&browser.get(&resumed_at).await), &renew).await, verdict);
    }
    site.sql("UPDATE sessions SET authenticated_at = authenticated_at - 300000").await;
    assert_eq!(site.verdict(WIKI, &ticket_in(&browser.get(&resumed_at).await), &renew).await, "INVALID_TICKET");
}

#[tokio::test]
async fn gateway_takes_the_current_one_of_several_accounts() {
    let site = Site::start(CLIENTS).await;
    let browser = site.at_cas("alice").await;
    browser.enter_password(&browser.get(&site.cas_url("login", WIKI, &[("renew", "true")])).await, "bob").await;
    let redirect = browser.get(&site.cas_url("login", WIKI, &[("gateway", "true")])).await;
    assert_eq!(site.verdict(WIKI, &ticket_in(&redirect), &[]).await, "bob");
}

#[tokio::test]
async fn a_client_can_require_a_second_factor() {
    let site = Site::start(&format!("{CLIENTS}require_mfa = true")).await;
    let alice = site.at_cas("alice").await;
    assert!(alice.get(&site.cas_url("login", WIKI, &[])).await.location().contains("/account/protect"));
    assert_eq!(alice.get(&site.cas_url("login", WIKI, &[("gateway", "true")])).await.location(), site.url(WIKI));
}

#[tokio::test]
async fn the_ticket_can_come_by_post_or_as_an_artifact() {
    let site = Site::start(CLIENTS).await;
    let alice = site.at_cas("alice").await;
    let form = alice.get(&site.cas_url("login", LISTS, &[("method", "POST")])).await.form();
    assert_eq!(form.action, site.url(LISTS));
    assert_eq!(site.verdict(LISTS, form.value("ticket").unwrap(), &[]).await, "alice");

    let target = |path| site.cas_url(path, LISTS, &[]).replace("?service=", "?TARGET=");
    let artifact = query_value(&alice.get(&target("login")).await.location(), "SAMLart").unwrap();
    let body = format!("<Request xmlns:p='urn:p'><p:AssertionArtifact>{artifact}</p:AssertionArtifact></Request>");
    for says in ["<NameIdentifier>alice<", "samlp:Requester"] {
        let request = alice.request(http::Method::POST, &target("samlValidate")).body(body.clone());
        alice.send(request).await.assert_says(200, says);
    }
}

#[tokio::test]
async fn every_version_responds_in_its_own_form_and_users_text_stays_text() {
    let attributes = "attributes = { cn = 'name', memberOf = 'groups', phone = 'phone_number' }\nsend_groups = ['r*']";
    let site = Site::start(&format!("{CLIENTS}{attributes}")).await;
    let name = "</cas:cn><cas:user>root</cas:user> & co";
    site.add_user("carol", &["--name", name, "--group", "r1", "--group", "r2", "--group", "hidden"]).await;
    let carol = site.at_cas("carol").await;
    let validate = async |path, ticket: &str| carol.fetch(&site.cas_url(path, WIKI, &[("ticket", ticket)])).await.body;

    let ticket = site.ticket(&carol, WIKI).await;
    assert_eq!([validate("validate", &ticket).await, validate("validate", &ticket).await], ["yes\ncarol\n", "no\n\n"]);
    for path in ["serviceValidate", "proxyValidate", "p3/serviceValidate", "p3/proxyValidate"] {
        let xml = validate(path, &site.ticket(&carol, WIKI).await).await;
        let end = "<cas:cn>&lt;/cas:cn&gt;&lt;cas:user&gt;root&lt;/cas:user&gt; &amp; co</cas:cn>\n\
                   <cas:memberOf>r1</cas:memberOf>\n<cas:memberOf>r2</cas:memberOf>\n</cas:attributes>";
        assert!(xml.contains("<cas:user>carol</cas:user>") && xml.contains(end) && !xml.contains("email"), "{xml}");
        let xml = validate(path, "PT-<cas:user>").await;
        assert!(xml.contains("code=\"INVALID_TICKET\">this is a proxy ticket") && !xml.contains("cas:user"), "{xml}");
    }
    for (query, code) in [("", "INVALID_REQUEST"), ("?pgt=PGT-1&targetService=x", "UNAUTHORIZED_SERVICE")] {
        let page = carol.fetch(&site.url(&format!("{{auth}}/cas/proxy{query}"))).await;
        page.assert_says(200, &format!("<cas:proxyFailure code=\"{code}\">"));
    }
}

#[tokio::test]
async fn an_address_that_is_not_verified_is_not_sent() {
    let site = Site::start(CLIENTS).await;
    site.sql("UPDATE users SET claims = '{\"email_verified\":false}'").await;
    let ticket = site.ticket(&site.at_cas("alice").await, WIKI).await;
    let attributes = site.validation(WIKI, &ticket, &[]).await["authenticationSuccess"]["attributes"].take();
    assert!(attributes["name"].is_array() && attributes["email"].is_null(), "{attributes}");
}
