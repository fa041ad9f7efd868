//! Several nodes of one site, on one PostgreSQL database.

use std::process::Command;

use super::{Postgres, Process, Relay, Site, free_port};

/// A `guichet serve` with the site's origins, folder and master key, on a port of its own.
pub struct Node {
    pub port: u16,
    command: Command,
    process: Option<Process>,
}

/// Nodes behind a balancer on the site's port, which gives each request to the next one. The site has its usual users.
pub struct Cluster {
    pub nodes: Vec<Node>,
    pub balancer: Relay,
    pub site: Site,
}

impl Site {
    /// A node that is not yet started. `config` names no listener, and may name a store URL of its own.
    pub fn node(&self, config: &str) -> Node {
        let port = free_port();
        let file = format!("node-{port}.toml");
        self.write(&file, &self.complete(config, port));
        Node { port, command: self.command(&["serve", "--config", &file]), process: None }
    }
}

impl Node {
    pub async fn serve(&mut self) {
        self.spawn().wait_for_log("listening on").await;
    }

    /// Starts it, and does not wait.
    pub fn spawn(&mut self) -> &mut Process {
        self.kill();
        self.process.insert(Process::spawn(&mut self.command))
    }

    /// `kill -9`.
    pub fn kill(&mut self) {
        self.process = None;
    }

    pub fn process(&mut self) -> &mut Process {
        self.process.as_mut().unwrap()
    }
}

impl Cluster {
    pub async fn start(count: usize, config: &str) -> Self {
        Self::launch(Site::new_on(Postgres::shared()).await, &vec![config; count]).await
    }

    /// One node for each of `configs`. Commands use the first.
    pub async fn launch(site: Site, configs: &[&str]) -> Self {
        site.configure(configs[0]);
        site.seed(configs[0]).await;
        let mut nodes: Vec<Node> = configs.iter().map(|config| site.node(config)).collect();
        for node in &mut nodes {
            node.serve().await;
        }
        let cluster = Self { nodes, balancer: Relay::start(site.port, &[]).await, site };
        cluster.rotate();
        cluster
    }

    /// Sends all requests from now on to one node.
    pub fn pin(&self, node: usize) {
        self.balancer.lead_to(&[self.nodes[node].port]);
    }

    pub fn rotate(&self) {
        self.balancer.lead_to(&self.nodes.iter().map(|node| node.port).collect::<Vec<_>>());
    }
}
