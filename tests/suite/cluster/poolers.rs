//! PgBouncer between guichet and PostgreSQL, and URLs as hosted databases print them.

use crate::gateway::{ONE_APP, until_refused};
use crate::harness::{DATABASE_PASSWORD, Postgres, Process, Site, free_port};

/// PgBouncer with its defaults but for `mode`, and the configuration that leads through it.
async fn bouncer(site: &Site, mode: &str) -> (Process, String) {
    let (port, database) = (free_port(), site.database());
    let users =
        database.server.write_beside(&format!("users-{port}"), &format!("\"guichet\" \"{DATABASE_PASSWORD}\"\n"));
    let settings = format!(
        "[databases]\n* = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
         unix_socket_dir =\nauth_type = plain\nauth_file = {}\npool_mode = {mode}\n",
        database.server.port,
        users.display()
    );
    let settings = database.server.write_beside(&format!("pgbouncer-{port}.ini"), &settings);
    let process = Process::serving(database.server.command("/usr/sbin/pgbouncer").arg(settings), port).await;
    (process, format!("{ONE_APP}[store]\nurl = '{}'", database.url_at(port)))
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer: run scripts/test"]
async fn session_pooling_works_and_transaction_pooling_is_refused_by_name() {
    let site = Site::new_on(Postgres::shared()).await;
    let (_bouncer, config) = bouncer(&site, "session").await;
    let mut site = site.launch(&config).await;
    let alice = site.signed_in("alice").await;
    site.run(&["user", "disable", "alice"]).await.success();
    until_refused(&site, &alice).await;
    assert!(!site.stop().await.contains("ERROR"));

    for mode in ["transaction", "statement"] {
        let (_bouncer, config) = bouncer(&site, mode).await;
        site.configure(&config);
        let complaint = site.run(&["serve"]).await.failure();
        assert!(complaint.contains("transaction pooling") && complaint.contains("pool_mode = session"), "{complaint}");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_url_is_read_as_libpq_reads_it() {
    let site = Site::new_on(Postgres::shared()).await;
    site.configure("");
    site.add_user("alice", &[]).await;
    let (database, login) = (site.database(), format!("guichet:{DATABASE_PASSWORD}"));
    let (name, port) = (&database.name, database.server.port);
    for url in [
        format!("{}?connect_timeout=10&channel_binding=prefer&target_session_attrs=read-write", database.url()),
        format!("postgresql://{login}@127.0.0.1/{name}?port={port}"),
        format!("postgres://{login}@/{name}?host=127.0.0.1&port={port}"),
        format!("postgres://{login}@:{port}?hostaddr=127.0.0.1&dbname={name}"),
    ] {
        site.configure(&format!("[store]\nurl = '{url}'"));
        assert!(site.run(&["user", "list"]).await.success().contains("alice"), "{url}");
    }
    // Each of these asks for a server that proves who it is, and this one has no TLS.
    for parameters in ["channel_binding=require&sslmode=require", "sslrootcert=system"] {
        site.configure(&format!("[store]\nurl = '{}?{parameters}'", database.url()));
        assert!(site.run(&["user", "list"]).await.failure().contains("does not support TLS"), "{parameters}");
    }
}
