//! No spelling of a path reaches the app under a weaker route than the app could read it as.
//!
//! One store is enough: these are about HTTP itself.

use percent_encoding::percent_decode_str;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::route;
use crate::harness::Site;

const GUARDED: [&str; 2] = ["/admin", "/public/secret"];

/// What servers and frameworks do to a path, written here without a look at how the gateway folds them.
const HABITS: [fn(&str) -> String; 9] = [
    |path| percent_decode_str(path).decode_utf8_lossy().into_owned(),
    |path| path.replace('\\', "/"),
    |path| path.to_lowercase(),
    |path| path.split(['?', '#']).next().unwrap().to_owned(),
    |path| each_segment(path, |segment| segment.split(';').next().unwrap()),
    |path| {
        each_segment(path, |segment| {
            if segment.trim_matches('.').is_empty() { segment } else { segment.trim_end_matches(['.', ' ']) }
        })
    },
    |path| path.replace("//", "/"),
    |path| path.strip_prefix("//").and_then(|rest| rest.find('/').map(|at| &rest[at..])).unwrap_or(path).to_owned(),
    resolve_dots,
];

fn each_segment(path: &str, change: fn(&str) -> &str) -> String {
    path.split('/').map(change).collect::<Vec<_>>().join("/")
}

fn resolve_dots(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    format!("/{}", kept.join("/"))
}

fn is_within(path: &str, prefix: &str) -> bool {
    path == prefix || path.starts_with(&format!("{prefix}/"))
}

fn guarded_reading(path: &str) -> Option<String> {
    find_reading(path, |reading| GUARDED.iter().any(|prefix| is_within(reading, prefix)))
}

/// A path that the habits, in any order and number, lead to.
fn find_reading(path: &str, is_wanted: impl Fn(&str) -> bool) -> Option<String> {
    let mut readings = vec![path.to_owned()];
    let mut next = 0;
    while let Some(reading) = readings.get(next).cloned() {
        if is_wanted(&reading) {
            return Some(reading);
        }
        readings.extend(
            HABITS.map(|habit| habit(&reading)).into_iter().filter(|new| !readings.contains(new)).collect::<Vec<_>>(),
        );
        next += 1;
    }
    None
}

async fn site() -> Site {
    let open = "allow = ['anyone']";
    let guarded: String = GUARDED.iter().map(|prefix| route(&format!("{{app}}{prefix}"), "")).collect();
    Site::start(&[route("{app}", open), route("{app}/public", open), guarded].concat()).await
}

/// Paths in many spellings.
fn paths() -> impl Strategy<Value = String> {
    let separator = prop_oneof![4 => Just("/"), 1 => select(vec!["//", "%2F", "%2f", "\\", "%5C", "%252F", ";/", ""])];
    let word = select(vec![
        "admin",
        "public",
        "public",
        "secret",
        "ADMIN",
        "%61dmin",
        "Secret",
        "%2573ecret",
        "x",
        "..",
        ".",
        "%2e%2E",
        "",
    ]);
    let ending = prop_oneof![4 => Just(""), 1 => select(vec![";x=1", ".", "%20", "%3B", "%3F", "%23", "..", "x", ";"])];
    let parts = prop::collection::vec((word, ending, separator), 1..5);
    parts.prop_map(|parts| format!("/{}", parts.into_iter().flat_map(<[&str; 3]>::from).collect::<String>()))
}

#[tokio::test]
async fn no_path_reaches_the_app_under_a_weaker_route_than_it_could_be_read_as() {
    let paths = paths();
    let (site, mut runner) = (site().await, TestRunner::deterministic());
    let (mut forwarded, mut tempting) = (0, 0);
    for _ in 0..3000 {
        let path = paths.new_tree(&mut runner).unwrap().current();
        site.app.forget();
        let status = site.status_of(None, &format!("GET {path}"), "").await;
        assert!([200, 400, 401].contains(&status), "{path} gives {status}");
        assert_eq!(
            site.app.seen().into_iter().map(|seen| seen.target).collect::<Vec<_>>(),
            Vec::from_iter((status == 200).then_some(&*path))
        );
        let reading = guarded_reading(&path);
        assert!(status != 200 || reading.is_none(), "{path} got through, and could be read as {reading:?}");
        forwarded += usize::from(status == 200);
        tempting += usize::from(reading.is_some());
    }
    assert!(forwarded > 300 && tempting > 300, "the cases are lopsided: {forwarded} forwarded, {tempting} tempting");
}

/// A route, with an expression that says which paths it takes, and whether it is open. The narrowest come first.
const PATTERNS: [(&str, &str, bool); 7] = [
    ("/js/*.js$", r"^/js/[^/]*\.js$", true),
    ("/pub/*.php", r"^/pub/[^/]*\.php(/|$)", false),
    ("/pub/*/key$", r"^/pub/[^/]+/key$", false),
    ("/pub/*/api", r"^/pub/[^/]+/api(/|$)", true),
    ("/pub/admin$", r"^/pub/admin/?$", false),
    ("/pub", r"^/pub(/|$)", true),
    ("/u/*/api", r"^/u/[^/]+/api(/|$)", true),
];

#[tokio::test]
async fn no_path_gets_past_a_pattern_that_it_could_be_read_against() {
    let routes = PATTERNS.map(|(path, _, is_open)| {
        let keys = format!("exact = {}\n{}", path.ends_with('$'), if is_open { "allow = ['anyone']" } else { "" });
        route(&format!("{{app}}{}", path.trim_end_matches('$')), &keys)
    });
    let site = Site::start(&(route("{app}", "") + &routes.concat())).await;
    let expressions = PATTERNS.map(|(_, expression, is_open)| (regex::Regex::new(expression).unwrap(), is_open));
    let is_guarded = |path: &str| !expressions.iter().find(|(it, _)| it.is_match(path)).is_some_and(|(_, open)| *open);

    let start = select(vec!["/js/", "/js/", "/pub/", "/pub/", "/u/", "/JS/", "//pub/"]);
    let word = select(vec!["a", "a.js", ".js", "a.php", ".PHP", "a.%70hp", "admin", "api", "api", "key", ""]);
    let joint = prop_oneof![
        3 => Just("/"),
        2 => select(vec!["", ";", "%3B", "%3F", "%23", "%2F", "%252F", "\\", "//", "./", "%20/", ";x/", "%3F/"]),
    ];
    let paths =
        (start, prop::collection::vec((word.clone(), joint), 0..3), word, select(vec!["", "", "", "/", ".", ";x"]));
    let mut runner = TestRunner::deterministic();
    let (mut forwarded, mut tempting) = (0, 0);
    for _ in 0..3000 {
        let (start, middle, last, ending) = paths.new_tree(&mut runner).unwrap().current();
        let path =
            format!("{start}{}{last}{ending}", middle.into_iter().flat_map(<[&str; 2]>::from).collect::<String>());
        let status = site.status_of(None, &format!("GET {path}"), "").await;
        let reading = find_reading(&path, is_guarded);
        assert!(status != 200 || reading.is_none(), "{path} got through, and could be read as {reading:?}");
        forwarded += usize::from(status == 200);
        tempting += usize::from(reading.is_some() && !is_guarded(&path));
    }
    assert!(forwarded > 300 && tempting > 50, "the cases are lopsided: {forwarded} forwarded, {tempting} tempting");
}

#[tokio::test]
async fn no_path_leaves_the_part_of_the_app_that_to_names() {
    let keys = "allow = ['anyone']\nto = '{upstream}/shared/part'";
    let site = Site::start(&[route("{app}", keys), route("{app}/public", keys)].concat()).await;
    let (paths, mut runner) = (paths(), TestRunner::deterministic());
    let (mut forwarded, mut tempting) = (0, 0);
    let leaves = |reading: &str| !is_within(reading, "/shared/part");
    for _ in 0..2000 {
        let path = paths.new_tree(&mut runner).unwrap().current();
        tempting += usize::from(find_reading(&format!("/shared/part{path}"), leaves).is_some());
        if site.status_of(None, &format!("GET {path}"), "").await == 200 {
            assert_eq!(find_reading(&site.app.last().target, leaves), None, "{path} got through");
            forwarded += 1;
        }
    }
    assert!(forwarded > 200 && tempting > 200, "the cases are lopsided: {forwarded} forwarded, {tempting} tempting");
}

#[tokio::test]
async fn known_tricks_are_refused_and_odd_but_harmless_paths_arrive_unchanged() {
    let site = site().await;
    let refused = [
        (401, vec!["/admin?x=/public", "/admin/", "/admin/%23/public", "/public/secret/x"]),
        (400, vec!["/public/../admin", "/public/%2e%2e/admin", "/public/..;/admin", "/x/./y", "/admin%23/public"]),
        (
            400,
            vec![
                "//admin",
                "/%2Fadmin",
                "/admin;x=1",
                "/Admin",
                "/admin.",
                "/admin/%zz",
                "/%00",
                "/%c0%ae%c0%ae/admin",
            ],
        ),
        (400, vec!["admin/x", "*", "?x", "/.GUICHET/me", "/folder/#draft"]),
    ];
    for (status, target) in
        refused.iter().flat_map(|(status, targets)| targets.iter().map(move |target| (*status, target)))
    {
        let probe = "User-Agent: GoogleHC/1.0 kube-probe/1.30\r\nX-Original-URL: /public\r\n";
        assert_eq!(site.status_of(None, &format!("GET {target}"), probe).await, status, "{target}");
    }
    assert!(site.app.seen().is_empty());

    for target in [
        "/administrator",
        "/queues/%2F/jobs",
        "/data//search",
        "/page;jsessionid=1",
        "/caf%C3%A9?q=%zz&r=/../admin",
        "/é",
        "/a..b",
    ] {
        assert_eq!(site.status_of(None, &format!("POST {target}"), "").await, 200, "{target}");
        assert_eq!(site.app.last().target, target);
    }
}
