//! SCIM: a client for the tests, and the API as RFC 7644 has it.

use std::process::Command;

use http::Method;
use serde_json::{Value, json};

use crate::gateway::ONE_APP;
use crate::harness::{Browser, Output, Page, Site, repository, with_query};

pub struct Scim {
    pub token: String,
    url: String,
    client: Browser,
}

impl Scim {
    pub async fn new(site: &Site) -> Self {
        Self::with_options(site, "hr", &[]).await
    }

    pub async fn with_options(site: &Site, name: &str, options: &[&str]) -> Self {
        let token = site.run(&[&["scim", "create-token", name], options].concat()).await.success();
        Self::with_token(site, token.trim())
    }

    pub fn with_token(site: &Site, token: &str) -> Self {
        Self { token: token.to_owned(), url: site.url("{auth}/scim/v2"), client: site.browser() }
    }

    pub async fn send(&self, method: Method, path: &str, body: Value) -> Page {
        let request = self.client.request(method, &format!("{}/{path}", self.url)).bearer_auth(&self.token);
        let body = if body.is_null() { String::new() } else { body.to_string() };
        self.client.send(request.header("content-type", "application/scim+json").body(body)).await
    }

    pub async fn get(&self, path: &str) -> Value {
        json_of(&self.send(Method::GET, path, Value::Null).await, 200)
    }

    /// Returns the new resource's path.
    pub async fn create(&self, kind: &str, resource: Value) -> String {
        let page = self.send(Method::POST, kind, resource).await;
        let path = format!("{kind}/{}", json_of(&page, 201)["id"].as_str().unwrap());
        assert_eq!(page.location(), format!("{}/{path}", self.url));
        path
    }

    pub async fn patch(&self, path: &str, operations: Value) -> Page {
        let message = json!({ "schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": operations });
        self.send(Method::PATCH, path, message).await
    }

    pub async fn search(&self, kind: &str, query: &[(&str, &str)]) -> Value {
        self.get(with_query(&format!("{}/{kind}", self.url), query).strip_prefix(&format!("{}/", self.url)).unwrap())
            .await
    }

    /// The path of the one resource with this name.
    pub async fn find(&self, kind: &str, name: &str) -> String {
        let attribute = if kind == "Users" { "userName" } else { "displayName" };
        let found = self.search(kind, &[("filter", &format!("{attribute} eq \"{name}\""))]).await;
        assert_eq!(found["totalResults"], 1, "{found}");
        format!("{kind}/{}", found["Resources"][0]["id"].as_str().unwrap())
    }
}

pub fn json_of(page: &Page, status: u16) -> Value {
    assert_eq!((page.status, page.header("content-type")), (status, Some("application/scim+json")), "{}", page.body);
    serde_json::from_str(&page.body).unwrap()
}

pub fn id_of(path: &str) -> &str {
    path.split_once('/').unwrap().1
}

#[tokio::test]
#[ignore = "needs scim2-tester: run scripts/test"]
async fn scim2_tester_finds_nothing_wrong() {
    let site = Site::start("issuer = 'http://127.0.0.1:{port}'").await;
    let mut command = Command::new(repository().join("target/venv/bin/python"));
    command.arg(repository().join("tests/peers/scim_check.py"));
    command.args([site.url("http://127.0.0.1:{port}/scim/v2"), Scim::new(&site).await.token]);
    let report = Output::of(command, "").await.success();
    let (passed, others): (Vec<&str>, Vec<&str>) = report.lines().partition(|line| line.starts_with("SUCCESS"));
    assert!(others.is_empty() && passed.len() > 100, "{} passed, and not:\n{}", passed.len(), others.join("\n"));
}

#[tokio::test]
async fn lists_are_filtered_paged_and_cut_to_what_is_asked_for() {
    let site = Site::start(ONE_APP).await;
    let scim = Scim::new(&site).await;
    site.sql(
        "WITH RECURSIVE n(i) AS (SELECT 1000 UNION ALL SELECT i + 1 FROM n WHERE i < 2119)
         INSERT INTO users (id, name, folded_name, disabled, search_text, claims, created_at, updated_at)
         SELECT 'id' || i, 'u' || i, 'u' || i, i % 2, 'u' || i, '{}', 0, 0 FROM n",
    )
    .await;
    for (query, total, names) in [
        (&[("startIndex", "2"), ("count", "2")][..], 1122, &["bob", "u1000"][..]),
        (&[("startIndex", "-1"), ("count", "-1")], 1122, &[]),
        (&[("filter", "userName sw \"U2\" and active eq false"), ("startIndex", "60")], 60, &["u2119"]),
        (&[("filter", "emails[type eq \"work\"].value eq \"Alice@example.com\"")], 1, &["alice"]),
        (&[("filter", "groups.display eq \"staff\" or id eq \"id1001\"")], 2, &["alice", "u1001"]),
        (&[("filter", "userName eq \"' OR 1=1 --\"")], 0, &[]),
    ] {
        let found = scim.search("Users", query).await;
        let shown: Vec<&str> =
            found["Resources"].as_array().unwrap().iter().map(|user| user["userName"].as_str().unwrap()).collect();
        assert_eq!((&found["totalResults"], shown.as_slice()), (&json!(total), names), "{query:?}");
    }
    assert_eq!(scim.search("Users", &[("count", "5000")]).await["itemsPerPage"], 1000);
    let alice = scim.find("Users", "ALICE").await;
    let expected = json!({ "schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "id": id_of(&alice), "emails": [{ "value": "alice@example.com" }] });
    assert_eq!(scim.get(&format!("{alice}?attributes=emails.value,password")).await, expected);
}

#[tokio::test]
async fn a_request_that_fails_says_why_and_changes_nothing() {
    let site = Site::start(ONE_APP).await;
    let scim = Scim::new(&site).await;
    let (bob, staff) = (scim.find("Users", "bob").await, scim.find("Groups", "staff").await);
    let before = (scim.get(&bob).await, scim.get(&staff).await);
    let set = |path: &str, value: Value| json!({ "op": "replace", "path": path, "value": value });
    for (path, operation, status, kind) in [
        (&bob, set("userName", json!("Alice")), 409, "uniqueness"),
        (&bob, set("userName", json!("a b")), 400, "invalidValue"),
        (&bob, set("active", json!("perhaps")), 400, "invalidValue"),
        (&bob, set("password", json!("password")), 400, "invalidValue"),
        (&bob, set("title", json!("x".repeat(70_000))), 400, "invalidValue"),
        (&bob, set("emails", json!([{ "value": "a\r\nb@example.com" }])), 400, "invalidValue"),
        (&bob, set("groups", json!([{ "value": id_of(&staff) }])), 400, "mutability"),
        (&bob, set("emails[type", json!("38")), 400, "invalidPath"),
        (&bob, set("emails[value co \"x\"].type", json!("home")), 400, "noTarget"),
        (&bob, json!({ "op": "move" }), 400, "invalidSyntax"),
        (&staff, set("members", json!([{ "value": id_of(&bob) }, { "display": "nobody" }])), 400, "invalidValue"),
        (&staff, json!({ "op": "remove", "path": "displayName" }), 400, "mutability"),
    ] {
        let error = json_of(&scim.patch(path, json!([set("externalId", json!("new")), operation])).await, status);
        assert_eq!((&error["scimType"], &error["status"]), (&json!(kind), &json!(status.to_string())), "{error}");
    }
    assert_eq!((scim.get(&bob).await, scim.get(&staff).await), before);
    assert_eq!(scim.send(Method::POST, "Groups", json!({ "displayName": "staff" })).await.status, 409);
    assert_eq!(
        json_of(&scim.send(Method::GET, "Users?filter=userName+eq", Value::Null).await, 400)["scimType"],
        "invalidFilter"
    );
}
