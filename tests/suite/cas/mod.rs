//! The CAS server. The tests' app stands for the clients, at `{upstream}`.

mod logout;
mod operation;
mod tickets;

use serde_json::Value;

use crate::harness::{Browser, Page, Site, query_value, with_query};

const CLIENTS: &str = r#"
[[cas_client]]
id = "lists"
name = "Mailing lists"
service_urls = ["{upstream}/lists/"]
allow = ["group:staff"]

[[cas_client]]
id = "wiki"
service_urls = ["{upstream}/wiki/"]
allow = ["authenticated"]
"#;

const LISTS: &str = "{upstream}/lists/arc?month=3";
const WIKI: &str = "{upstream}/wiki/";

impl Site {
    fn cas_url(&self, path: &str, service: &str, more: &[(&str, &str)]) -> String {
        let service = self.url(service);
        with_query(&self.url(&format!("{{auth}}/cas/{path}")), &[&[("service", service.as_str())], more].concat())
    }

    /// A browser in which `user` has signed in at guichet itself.
    async fn at_cas(&self, user: &str) -> Browser {
        let browser = self.browser();
        browser.sign_in(&self.url("{auth}/cas/login"), user).await.assert_says(200, user);
        browser
    }

    async fn ticket(&self, browser: &Browser, service: &str) -> String {
        ticket_in(&browser.get(&self.cas_url("login", service, &[])).await)
    }

    /// The `serviceResponse`, in JSON.
    async fn validation(&self, service: &str, ticket: &str, more: &[(&str, &str)]) -> Value {
        let url =
            self.cas_url("p3/serviceValidate", service, &[&[("ticket", ticket), ("format", "JSON")], more].concat());
        let page = self.browser().fetch(&url).await;
        assert_eq!(page.status, 200);
        page.json()["serviceResponse"].take()
    }

    /// The user's name, or the code of the failure.
    async fn verdict(&self, service: &str, ticket: &str, more: &[(&str, &str)]) -> String {
        let response = self.validation(service, ticket, more).await;
        let user = response["authenticationSuccess"]["user"].as_str();
        user.or(response["authenticationFailure"]["code"].as_str()).unwrap().to_owned()
    }

    /// Signs `browser` in to `service` as an app would, and gives the ticket.
    async fn enter(&self, browser: &Browser, service: &str) -> String {
        let ticket = self.ticket(browser, service).await;
        assert!(self.validation(service, &ticket, &[]).await["authenticationSuccess"].is_object());
        ticket
    }
}

#[track_caller]
fn ticket_in(redirect: &Page) -> String {
    query_value(&redirect.location(), "ticket").unwrap()
}
