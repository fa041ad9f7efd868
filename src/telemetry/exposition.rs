//! The metrics, as Prometheus reads them. Their names are an interface: docs/reference/log-and-metrics.md lists them.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, MetricEncoder, NoLabelSet, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use super::metrics::{Counters, Label, LdapMeter, LdapOutcome, METRICS, Meter};
use crate::base::clock::Timestamp;

pub const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// What is not counted, but read when the metrics are asked for.
#[derive(Debug)]
pub struct Levels {
    pub started_at: Timestamp,
    pub first_expiry: Option<Timestamp>,
    pub ready: bool,
    pub connections: u64,
    pub max_connections: u64,
    pub last_reload_failed: bool,
    pub restart_needed: bool,
}

struct Exposition<'a> {
    encoder: DescriptorEncoder<'a>,
    meters: BTreeMap<String, Arc<Meter>>,
}

pub fn expose(levels: Levels) -> Result<String, fmt::Error> {
    let mut registry = Registry::with_prefix("guichet");
    registry.register_collector(Box::new(levels));
    let mut page = String::new();
    text::encode(&mut page, &registry)?;
    Ok(page)
}

impl Collector for Levels {
    fn encode(&self, encoder: DescriptorEncoder) -> fmt::Result {
        let mut exposition = Exposition { encoder, meters: METRICS.meters() };
        exposition.by_route("requests", "Requests, by what became of them.", |meter| &meter.requests)?;
        exposition.by_route("responses", "Answers, the apps' included.", |meter| &meter.responses)?;
        exposition
            .by_route("upstream_failures", "Failed attempts to reach an app.", |meter| &meter.upstream_failures)?;
        exposition.latencies("request_duration_seconds", "From a request's head to its answer's head.")?;
        exposition.counters("sign_ins", "Attempts to sign in.", &METRICS.sign_ins)?;
        exposition.by_ldap_client("ldap_binds", "Binds at the LDAP server.", |meter| &meter.binds)?;
        exposition
            .by_ldap_client("ldap_searches", "Searches and compares at the LDAP server.", |meter| &meter.searches)?;
        exposition.counters("connection_errors", "Connections ended before a request.", &METRICS.connection_errors)?;
        exposition.counters("reloads", "Reloads of the configuration.", &METRICS.reloads)?;
        exposition.counters("acme_orders", "Orders of certificates.", &METRICS.acme_orders)?;
        exposition.counters(
            "source_refreshes",
            "Rounds of keeping outside accounts current.",
            &METRICS.source_refreshes,
        )?;
        exposition.counters("log_lines_dropped", "Lines that the log lacks.", &METRICS.dropped_lines)?;
        exposition.gauge("connections", "Open connections of clients.", self.connections)?;
        exposition.gauge("connections_limit", "How many connections may be open.", self.max_connections)?;
        exposition.gauge("ready", "Whether /readyz says yes.", self.ready.into())?;
        exposition.gauge(
            "last_reload_failed",
            "Whether the last reload was refused.",
            self.last_reload_failed.into(),
        )?;
        exposition.gauge(
            "restart_needed",
            "Whether a changed setting waits for a restart.",
            self.restart_needed.into(),
        )?;
        exposition.gauge(
            "start_time_seconds",
            "When the process started.",
            self.started_at.seconds().unsigned_abs(),
        )?;
        if let Some(at) = self.first_expiry {
            exposition.gauge(
                "certificate_expiry_seconds",
                "When the first certificate runs out.",
                at.seconds().unsigned_abs(),
            )?;
        }
        let mut build = exposition.encoder.encode_descriptor("build_info", "The release.", None, MetricType::Gauge)?;
        build.encode_family(&[("version", env!("CARGO_PKG_VERSION"))])?.encode_gauge(&1_u64)
    }
}

impl Exposition<'_> {
    fn by_route<L: Label>(&mut self, name: &str, help: &str, pick: fn(&Meter) -> &Counters<L>) -> fmt::Result {
        let mut family = self.encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
        for (route, meter) in &self.meters {
            for (value, count) in pick(meter).each() {
                counter(&mut family, &[("route", route), (L::NAME, value)], count)?;
            }
        }
        Ok(())
    }

    fn by_ldap_client(
        &mut self,
        name: &str,
        help: &str,
        pick: fn(&LdapMeter) -> &Counters<LdapOutcome>,
    ) -> fmt::Result {
        let meters = METRICS.ldap_meters();
        if meters.is_empty() {
            return Ok(());
        }
        let mut family = self.encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
        for (client, meter) in &meters {
            for (value, count) in pick(meter).each() {
                counter(&mut family, &[("client", client), (LdapOutcome::NAME, value)], count)?;
            }
        }
        Ok(())
    }

    fn latencies(&mut self, name: &str, help: &str) -> fmt::Result {
        let mut family = self.encoder.encode_descriptor(name, help, None, MetricType::Histogram)?;
        for (route, meter) in &self.meters {
            let labels = [("route", route.as_str())];
            let (sum, buckets) = meter.latencies();
            let count = buckets.iter().map(|(_, count)| count).sum();
            family.encode_family(&labels)?.encode_histogram::<NoLabelSet>(sum, count, &buckets, None)?;
        }
        Ok(())
    }

    fn counters<L: Label>(&mut self, name: &str, help: &str, counters: &Counters<L>) -> fmt::Result {
        let mut family = self.encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
        counters.each().try_for_each(|(value, count)| counter(&mut family, &[(L::NAME, value)], count))
    }

    fn gauge(&mut self, name: &str, help: &str, level: u64) -> fmt::Result {
        self.encoder.encode_descriptor(name, help, None, MetricType::Gauge)?.encode_gauge(&level)
    }
}

fn counter(family: &mut MetricEncoder, labels: &[(&str, &str)], count: u64) -> fmt::Result {
    family.encode_family(&labels)?.encode_counter::<NoLabelSet, _, u64>(&count, None)
}
