//! Generated login pages give the same request from guichet as from Chromium, in which a user types the login.
//!
//! One store is enough: these are about HTML.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use axum::response::IntoResponse;
use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, WINDOWS_1252};
use http::Method;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::json;

use super::sketch::{Asked, Sketch, html};
use super::{FORM_LOGIN, at_the_door, start_before, store_login};
use crate::harness::{Chromium, eventually};

const PAGES: usize = 120;
const PASSWORD: &str = "pé日 &=+%\"";

/// What may stand around the two fields. The attribute `data-is` marks what the user takes, and guichet does not read it.
const FILLERS: &[&str] = &[
    "",
    "<input type=hidden name=token value='a&#43;b é日&euro;'>",
    "<input type=hidden name=_charset_>",
    "<input type=hidden name='line\nbreak\"' value='one\ntwo&#13;three'>",
    "<input name=username style='display: none'>",
    "<div hidden><input type=password name=pass value=decoy></div>",
    "<p class=trap><input name=email value=' x\ny '></p>",
    "<input type=password name=pwd tabindex=-1 style='position:absolute;left:-9999px'>",
    "<input type=hidden name=pass value=hash>",
    "<input type=checkbox name=stay checked><input type=checkbox name=no value=1>",
    "<input type=radio name=r value=1 checked><input type=radio name=r value=2 checked>",
    "<select name=s><option disabled>a<optgroup label=g><option> b\n c </optgroup></select>",
    "<select name=m multiple><option selected>a<option>b<option selected value=3>c</select>",
    "<select name=z size=3><option>a</select><select name=d><option selected disabled>a<option>b</select>",
    "<select name=l><option selected>a<option selected>b</select>",
    "<textarea name=t dirname=t.dir>\n one\n<b>&amp; </textarea>",
    "<input type=hidden name=off value=1 disabled><button name=no disabled>No</button>",
    "<fieldset disabled><legend><input type=hidden name=spared></legend><input type=hidden name=not></fieldset>",
    "<input type=hidden name=foreign form=search><input type=hidden name=lost form=nowhere>",
    "<form action=/nested><input type=hidden name=inner value=1>",
    "<input type=file name=photo>",
    "<template><input name=never></template><noscript><input type=hidden name=nojs></noscript>",
    "<!-- <input name=comment> --><script>'<input name=script>'</script>",
    "<input type=button name=b value=1><input type=reset name=c><button type=button name=d>?</button>",
    "<svg><input name=vector></svg><b><i><input type=hidden name=tangled></b></i>",
    "<input type=submit name=ghost hidden>",
];
const BUTTONS: &[&str] = &[
    "<button data-is=go>Log in</button>",
    "<button data-is=go name=do value=in>Log in</button><button name=do value=forgot>Forgot</button>",
    "<input data-is=go type=submit name=go>",
    "<input data-is=go type=image name=go value=v alt=Go>",
    "<input data-is=go type=image alt=Go>",
    "<button data-is=go formaction='other?a=1&amp;b=2' formenctype=multipart/form-data>Log in</button>",
];
/// `|` is where the controls go.
const FORMS: &[&str] = &[
    "<form id=in method=post {}>|</form>",
    "<table><form id=in method=POST {}><tr><td>|</td></tr></form></table>",
    "<div><form id=in method=post {}></div><div>|</div></form>",
];
const ATTRIBUTES: &[&str] = &[
    "",
    "action=''",
    "action=' /in?step=2#top '",
    "action=in accept-charset='nonsense utf-8'",
    "action=/in enctype=multipart/form-data",
    "action=/in enctype=text/plain accept-charset=ISO-8859-1",
];
const NEIGHBOURS: &[&str] = &[
    "",
    "<input type=hidden name=outside value=1 form=in>",
    "<form id=search><input name=q></form>",
    "<form method=post action=/register><input name=new><input type=password name=chosen><button>Sign up</button></form>",
    "<dialog><form method=post action=/again><input type=password name=pass></form></dialog>",
    "<base href=/deep/er/>",
];
/// The header's character set, what the page says, and what it is written in.
const CHARSETS: &[(&str, &str, &Encoding)] = &[
    ("; charset=utf-8", "<meta charset=shift_jis>", UTF_8),
    ("", "<meta charset=utf-8>", UTF_8),
    ("", "<script charset=utf-8></script><!-- charset=koi8-r --><meta charset=Shift_JIS>", SHIFT_JIS),
    ("", "<meta http-equiv=Content-Type content='text/html; charset=iso-8859-1'>", WINDOWS_1252),
    ("; charset=\"windows-1252\"", "", WINDOWS_1252),
];

/// Its `Content-Type`, and its bytes.
fn login_page() -> impl Strategy<Value = (String, Vec<u8>)> {
    let fillers = || prop::collection::vec(select(FILLERS), 0..4).prop_map(|some| some.concat());
    let form = (select(FORMS), select(ATTRIBUTES), fillers(), fillers(), select(BUTTONS));
    let around = (select(CHARSETS), select(NEIGHBOURS), select(NEIGHBOURS));
    (form, around).prop_map(|((form, attributes, first, second, button), ((header, meta, encoding), before, after))| {
        let controls =
            format!("{first}<input data-is=user name=who>{second}<input data-is=pass type=password name=pass>{button}");
        let form = form.replace("{}", attributes).replace('|', &controls);
        let page = format!("<!doctype html>{meta}<style>.trap {{ display: none }}</style>{before}{form}{after}");
        (format!("text/html{header}"), encoding.encode(&page).0.into_owned())
    })
}

/// With one boundary for all.
fn comparable(asked: &Asked) -> (String, String, String) {
    let (kind, boundary) =
        asked.header("content-type").split_once("; boundary=").unwrap_or((asked.header("content-type"), "\0"));
    (asked.uri.to_string(), kind.to_owned(), asked.body.escape_ascii().to_string().replace(boundary, "B"))
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_form_is_posted_as_chromium_posts_it() {
    let mut runner = TestRunner::deterministic();
    let pages = Arc::new(Vec::from_iter((0..PAGES).map(|_| login_page().new_tree(&mut runner).unwrap().current())));
    let current = Arc::new(AtomicUsize::new(0));
    let shared = (pages.clone(), current.clone());
    let app = Sketch::start(move |asked| {
        let (kind, page) = shared.0[shared.1.load(SeqCst)].clone();
        // A failure of the app has guichet send the login anew for the next page.
        match asked.method {
            Method::POST => (http::StatusCode::SERVICE_UNAVAILABLE, html("Sent")).into_response(),
            _ => ([("content-type", kind.as_str()), ("cache-control", "no-store")], page).into_response(),
        }
    })
    .await;
    let site = start_before(&app, FORM_LOGIN).await;
    store_login(&site, "alice", PASSWORD).await;
    let (alice, chromium) = (at_the_door(&site, "alice").await, Chromium::start().await);

    let typing = format!(
        "const the = (part) => document.querySelector(`[data-is=${{part}}]`);
         the('user').value = 'alice'; the('pass').value = {}; the('go').click();",
        json!(PASSWORD)
    );
    for (number, (_, page)) in pages.iter().enumerate() {
        current.store(number, SeqCst);
        let page = String::from_utf8_lossy(page);
        alice.fetch(&site.url("{app}/notes")).await;
        assert_eq!(app.posts().len(), 2 * number + 1, "guichet posts nothing for {page}");
        chromium.open(&format!("{}/login", app.origin())).await;
        chromium.script(&typing).await;
        eventually(&format!("Chromium posts {page}"), async || app.posts().len() == 2 * number + 2).await;
        let posts = app.posts();
        assert_eq!(comparable(&posts[2 * number]), comparable(&posts[2 * number + 1]), "{page}");
    }
}
