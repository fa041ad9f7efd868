use super::*;
use crate::audit::{Actor, Event, Subject};
use crate::config::Config;
use crate::identity::{Attempt, Passwords, ProfileChange, Proof, Sources, Users};
use crate::store::{AdminRules, Change, NewPassword, Paging, UserEdit};

const ORIGIN: &str = "https://wiki.example.com";
const PASSWORD: &str = "lamp gravel otter";
const HOUR: Duration = Duration::from_secs(3600);
const START: Timestamp = Timestamp::from_seconds(1_800_000_000);
const VISITOR: Visitor = Visitor {
    address: IpAddr::V4(std::net::Ipv4Addr::LOCALHOST),
    user_agent: "",
    language: "",
    cookie: None,
    browser_id: None,
};

/// Alice, signed in at `START` with an hour of idle time and three hours of life.
struct Story {
    sessions: Sessions,
    cookie: Token,
    _folder: tempfile::TempDir,
}

impl Story {
    async fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let config = Config::parse(&folder.path().join("guichet.toml"), "issuer = 'http://localhost'").unwrap();
        let store = Store::open(&config.store, START).await.unwrap();
        let passwords = Passwords::default();
        let users = Users::new(&store, &passwords, &config.accounts, Actor::server(), START);
        users.add("alice", Some(PASSWORD.into()), &ProfileChange::default()).await.unwrap();
        let settings = SessionSettings { idle: HOUR, lifetime: 3 * HOUR, remember: Remember::Always };
        let sessions = Sessions { store, cache: Arc::new(Cache::new(START)), settings };
        let (_, id) = sessions.sign_in(verified(&sessions).await, &VISITOR, true, START).await.unwrap().unwrap();
        let session = sessions.by_id(&id, START).await.unwrap().unwrap();
        let (cookie, _) = sessions.open_host(&session, ORIGIN, START).await.unwrap().unwrap();
        Self { sessions, cookie, _folder: folder }
    }

    async fn visit(&self, after: Duration) -> Option<Arc<Session>> {
        let session = self.sessions.on_host(self.cookie.digest(), ORIGIN, START + after).await.unwrap();
        session.inspect(|session| self.sessions.touch(session, START + after))
    }

    async fn visit_with_fresh_feed(&self, after: Duration) -> bool {
        self.sessions.cache.follow(&[], START + after);
        self.visit(after).await.is_some()
    }

    async fn edit(&self, edit: UserEdit<'_>) {
        let alice = self.sessions.store.user_named("alice").await.unwrap().unwrap();
        let record =
            Record::of(Event::UserChanged { edits: Vec::new() }, &Actor::server(), Subject::named("alice"), START);
        self.sessions
            .store
            .edit_user(&alice.id, vec![(edit, record)], AdminRules::NONE, START)
            .await
            .unwrap()
            .unwrap()
            .unwrap();
    }
}

async fn verified(sessions: &Sessions) -> Verified {
    let attempt = Attempt {
        sources: &Sources::default(),
        store: &sessions.store,
        passwords: &Passwords::default(),
        client: VISITOR.address,
        is_shared_address: false,
        known_users: Vec::new(),
        now: START,
    };
    let Ok(Proof::Full(verified)) = attempt.password("alice", PASSWORD.into()).await else { panic!("refused") };
    verified
}

#[tokio::test]
async fn activity_holds_off_the_idle_end_but_not_the_absolute_one() {
    let story = Story::new().await;
    for minutes in [50, 100, 150, 179] {
        assert!(story.visit_with_fresh_feed(Duration::from_secs(60 * minutes)).await, "{minutes}");
    }
    assert!(!story.visit_with_fresh_feed(3 * HOUR).await);
}

#[tokio::test]
async fn an_idle_session_ends_even_in_the_cache() {
    let story = Story::new().await;
    assert!(story.visit_with_fresh_feed(Duration::ZERO).await);
    assert!(!story.visit_with_fresh_feed(HOUR).await);
}

#[tokio::test]
async fn longer_settings_bring_no_ended_session_back() {
    for (busy_minutes, ended) in [(&[0][..], HOUR), (&[50, 100, 150], 3 * HOUR)] {
        let mut story = Story::new().await;
        for minutes in busy_minutes {
            assert!(story.visit_with_fresh_feed(Duration::from_secs(60 * minutes)).await);
        }
        story.sessions.write_activity().await.unwrap();
        story.sessions.settings = SessionSettings { idle: 24 * HOUR, lifetime: 24 * HOUR, remember: Remember::Always };
        assert!(!story.visit_with_fresh_feed(ended).await);
    }
}

#[tokio::test]
async fn longer_settings_count_from_a_live_sessions_next_request() {
    let mut story = Story::new().await;
    story.sessions.settings = SessionSettings { idle: 24 * HOUR, lifetime: 24 * HOUR, remember: Remember::Always };
    assert!(story.visit_with_fresh_feed(Duration::from_secs(1)).await);
    story.sessions.write_activity().await.unwrap();
    story.sessions.cache.forget(&[Change::Everything]);
    assert!(story.visit_with_fresh_feed(12 * HOUR).await);
}

#[tokio::test]
async fn a_cached_session_needs_no_store_until_the_feed_goes_unread() {
    let story = Story::new().await;
    story.visit(Duration::ZERO).await.unwrap();
    story.sessions.store.close().await;
    assert!(story.visit(TRUSTED_FOR / 2).await.is_some());
    assert!(story.sessions.on_host(story.cookie.digest(), ORIGIN, START + TRUSTED_FOR).await.is_err());
}

#[tokio::test]
async fn a_change_between_the_read_and_the_insertion_is_not_lost() {
    let story = Story::new().await;
    let cache = &story.sessions.cache;
    let before_the_read = cache.generation();
    let session = story.visit(Duration::ZERO).await.unwrap();
    story.edit(UserEdit::Disable(crate::store::Authority::Administrator)).await;
    cache.follow(&story.sessions.store.changes_after(0).await.unwrap().0, START);
    cache.insert(story.cookie.digest(), ORIGIN, session, before_the_read);
    assert!(story.visit(Duration::ZERO).await.is_none());
}

#[tokio::test]
async fn a_gap_in_the_feed_drops_the_whole_cache() {
    let story = Story::new().await;
    story.visit(Duration::ZERO).await.unwrap();
    story.edit(UserEdit::Disable(crate::store::Authority::Administrator)).await;
    story.sessions.sweep(START + 2 * HOUR).await.unwrap();
    let (changes, _) = story.sessions.store.changes_after(0).await.unwrap();
    assert_eq!(changes, [Change::Everything]);
    story.sessions.cache.follow(&changes, START);
    assert!(story.visit(Duration::ZERO).await.is_none());
}

#[tokio::test]
async fn a_password_that_changed_while_it_was_checked_signs_nobody_in() {
    let story = Story::new().await;
    let proof = verified(&story.sessions).await;
    story.edit(UserEdit::Password(NewPassword { hash: Some("another"), ..NewPassword::default() })).await;
    assert!(story.sessions.sign_in(proof, &VISITOR, true, START).await.unwrap().is_none());
}

#[tokio::test]
async fn the_sweep_keeps_a_busy_session_and_removes_an_idle_one() {
    let story = Story::new().await;
    assert!(story.visit_with_fresh_feed(HOUR / 2).await);
    story.sessions.sweep(START + HOUR + HOUR / 4).await.unwrap();
    assert_eq!(story.sessions.store.sessions(&Paging { size: 9, ..Paging::default() }).await.unwrap().items.len(), 1);
    story.sessions.sweep(START + 2 * HOUR).await.unwrap();
    assert_eq!(story.sessions.store.sessions(&Paging { size: 9, ..Paging::default() }).await.unwrap().items.len(), 0);
}
