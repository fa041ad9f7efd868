--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: acme_accounts; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.acme_accounts (
    directory text NOT NULL COLLATE pg_catalog."C",
    sealed_credentials bytea NOT NULL
);


ALTER TABLE public.acme_accounts OWNER TO guichet;

--
-- Name: acme_certificates; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.acme_certificates (
    directory text NOT NULL COLLATE pg_catalog."C",
    host text NOT NULL COLLATE pg_catalog."C",
    sealed_pem bytea,
    obtained_at bigint,
    due_at bigint NOT NULL,
    failures bigint NOT NULL,
    ordering bigint NOT NULL,
    challenge text COLLATE pg_catalog."C",
    answer text COLLATE pg_catalog."C"
);


ALTER TABLE public.acme_certificates OWNER TO guichet;

--
-- Name: audit; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.audit (
    id text NOT NULL COLLATE pg_catalog."C",
    at bigint NOT NULL,
    event text NOT NULL COLLATE pg_catalog."C",
    actor text NOT NULL COLLATE pg_catalog."C",
    address text NOT NULL COLLATE pg_catalog."C",
    subject text NOT NULL COLLATE pg_catalog."C",
    detail text NOT NULL COLLATE pg_catalog."C"
);


ALTER TABLE public.audit OWNER TO guichet;

--
-- Name: changes; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.changes (
    seq bigint NOT NULL,
    follows bigint NOT NULL,
    kind text NOT NULL COLLATE pg_catalog."C",
    subject text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL
);


ALTER TABLE public.changes OWNER TO guichet;

--
-- Name: codes; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.codes (
    hash bytea NOT NULL,
    grant_id text NOT NULL COLLATE pg_catalog."C",
    binding text NOT NULL COLLATE pg_catalog."C",
    expires_at bigint NOT NULL,
    used_at bigint
);


ALTER TABLE public.codes OWNER TO guichet;

--
-- Name: consents; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.consents (
    user_id text NOT NULL COLLATE pg_catalog."C",
    client_id text NOT NULL COLLATE pg_catalog."C",
    item text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL
);


ALTER TABLE public.consents OWNER TO guichet;

--
-- Name: credentials; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.credentials (
    user_id text NOT NULL COLLATE pg_catalog."C",
    app text NOT NULL COLLATE pg_catalog."C",
    login text NOT NULL COLLATE pg_catalog."C",
    sealed_password bytea NOT NULL
);


ALTER TABLE public.credentials OWNER TO guichet;

--
-- Name: device_requests; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.device_requests (
    hash bytea NOT NULL,
    user_code_hash bytea NOT NULL,
    client_id text NOT NULL COLLATE pg_catalog."C",
    terms text NOT NULL COLLATE pg_catalog."C",
    answered bigint NOT NULL,
    grant_id text COLLATE pg_catalog."C",
    poll_interval bigint NOT NULL,
    polled_at bigint,
    expires_at bigint NOT NULL
);


ALTER TABLE public.device_requests OWNER TO guichet;

--
-- Name: factors; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.factors (
    id text NOT NULL COLLATE pg_catalog."C",
    user_id text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    label text NOT NULL COLLATE pg_catalog."C",
    sealed_material bytea NOT NULL,
    last_step bigint NOT NULL,
    created_at bigint NOT NULL,
    used_at bigint
);


ALTER TABLE public.factors OWNER TO guichet;

--
-- Name: feed_head; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.feed_head (
    seq bigint NOT NULL,
    salt bigint NOT NULL,
    follows bigint NOT NULL
);


ALTER TABLE public.feed_head OWNER TO guichet;

--
-- Name: grants; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.grants (
    id text NOT NULL COLLATE pg_catalog."C",
    client_id text NOT NULL COLLATE pg_catalog."C",
    user_id text COLLATE pg_catalog."C",
    session_id text COLLATE pg_catalog."C",
    terms text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL,
    expires_at bigint NOT NULL
);


ALTER TABLE public.grants OWNER TO guichet;

--
-- Name: guesses; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.guesses (
    hash bytea NOT NULL,
    clear_at bigint NOT NULL
);


ALTER TABLE public.guesses OWNER TO guichet;

--
-- Name: guichet_migrations; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.guichet_migrations (
    version bigint NOT NULL,
    applied_at bigint NOT NULL
);


ALTER TABLE public.guichet_migrations OWNER TO guichet;

--
-- Name: host_cookies; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.host_cookies (
    hash bytea NOT NULL,
    session_id text NOT NULL COLLATE pg_catalog."C",
    origin text NOT NULL COLLATE pg_catalog."C",
    amr text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL
);


ALTER TABLE public.host_cookies OWNER TO guichet;

--
-- Name: kept_forms; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.kept_forms (
    hash bytea NOT NULL,
    client text NOT NULL COLLATE pg_catalog."C",
    size bigint NOT NULL,
    expires_at bigint NOT NULL,
    sealed_request bytea NOT NULL
);


ALTER TABLE public.kept_forms OWNER TO guichet;

--
-- Name: links; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.links (
    user_id text NOT NULL COLLATE pg_catalog."C",
    hash bytea NOT NULL,
    expires_at bigint NOT NULL
);


ALTER TABLE public.links OWNER TO guichet;

--
-- Name: logout_notices; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.logout_notices (
    session_id text NOT NULL COLLATE pg_catalog."C",
    client_id text NOT NULL COLLATE pg_catalog."C",
    user_id text NOT NULL COLLATE pg_catalog."C",
    attempts bigint NOT NULL,
    due_at bigint NOT NULL,
    created_at bigint NOT NULL
);


ALTER TABLE public.logout_notices OWNER TO guichet;

--
-- Name: master_key_check; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.master_key_check (
    sealed_probe bytea NOT NULL
);


ALTER TABLE public.master_key_check OWNER TO guichet;

--
-- Name: memberships; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.memberships (
    user_id text NOT NULL COLLATE pg_catalog."C",
    group_name text NOT NULL COLLATE pg_catalog."C"
);


ALTER TABLE public.memberships OWNER TO guichet;

--
-- Name: outside_accounts; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.outside_accounts (
    user_id text NOT NULL COLLATE pg_catalog."C",
    source text NOT NULL COLLATE pg_catalog."C",
    source_id text NOT NULL COLLATE pg_catalog."C",
    given text NOT NULL COLLATE pg_catalog."C",
    read_at bigint NOT NULL
);


ALTER TABLE public.outside_accounts OWNER TO guichet;

--
-- Name: personal_tokens; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.personal_tokens (
    hash bytea NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    user_id text NOT NULL COLLATE pg_catalog."C",
    label text NOT NULL COLLATE pg_catalog."C",
    urls text NOT NULL COLLATE pg_catalog."C",
    read_only bigint NOT NULL,
    multi_factor bigint NOT NULL,
    created_at bigint NOT NULL,
    expires_at bigint NOT NULL
);


ALTER TABLE public.personal_tokens OWNER TO guichet;

--
-- Name: pushed_requests; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.pushed_requests (
    hash bytea NOT NULL,
    client_id text NOT NULL COLLATE pg_catalog."C",
    request text NOT NULL COLLATE pg_catalog."C",
    expires_at bigint NOT NULL
);


ALTER TABLE public.pushed_requests OWNER TO guichet;

--
-- Name: recovery_codes; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.recovery_codes (
    user_id text NOT NULL COLLATE pg_catalog."C",
    hash bytea NOT NULL
);


ALTER TABLE public.recovery_codes OWNER TO guichet;

--
-- Name: session_clients; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.session_clients (
    session_id text NOT NULL COLLATE pg_catalog."C",
    client_id text NOT NULL COLLATE pg_catalog."C"
);


ALTER TABLE public.session_clients OWNER TO guichet;

--
-- Name: sessions; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.sessions (
    id text NOT NULL COLLATE pg_catalog."C",
    user_id text NOT NULL COLLATE pg_catalog."C",
    browser_hash bytea NOT NULL,
    replaced_browser_hash bytea,
    source_session text COLLATE pg_catalog."C",
    amr text NOT NULL COLLATE pg_catalog."C",
    address text NOT NULL COLLATE pg_catalog."C",
    user_agent text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL,
    authenticated_at bigint NOT NULL,
    chosen_at bigint NOT NULL,
    last_seen_at bigint NOT NULL,
    ends_at bigint NOT NULL
);


ALTER TABLE public.sessions OWNER TO guichet;

--
-- Name: signing_keys; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.signing_keys (
    id text NOT NULL COLLATE pg_catalog."C",
    algorithm text NOT NULL COLLATE pg_catalog."C",
    public_jwk text NOT NULL COLLATE pg_catalog."C",
    sealed_private_key bytea,
    created_at bigint NOT NULL,
    activated_at bigint,
    retired_at bigint
);


ALTER TABLE public.signing_keys OWNER TO guichet;

--
-- Name: tokens; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.tokens (
    hash bytea NOT NULL,
    kind text NOT NULL COLLATE pg_catalog."C",
    grant_id text NOT NULL COLLATE pg_catalog."C",
    scope text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL,
    expires_at bigint NOT NULL,
    used_at bigint
);


ALTER TABLE public.tokens OWNER TO guichet;

--
-- Name: turns; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.turns (
    work text NOT NULL COLLATE pg_catalog."C",
    free_at bigint NOT NULL
);


ALTER TABLE public.turns OWNER TO guichet;

--
-- Name: used_assertions; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.used_assertions (
    hash bytea NOT NULL,
    expires_at bigint NOT NULL
);


ALTER TABLE public.used_assertions OWNER TO guichet;

--
-- Name: users; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.users (
    id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    folded_name text NOT NULL COLLATE pg_catalog."C",
    password_hash text COLLATE pg_catalog."C",
    disabled bigint NOT NULL,
    email text COLLATE pg_catalog."C",
    folded_email text COLLATE pg_catalog."C",
    display_name text COLLATE pg_catalog."C",
    search_text text NOT NULL COLLATE pg_catalog."C",
    claims text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL,
    updated_at bigint NOT NULL
);


ALTER TABLE public.users OWNER TO guichet;

--
-- Data for Name: acme_accounts; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.acme_accounts (directory, sealed_credentials) FROM stdin;
https://localhost:20014/dir	\\366\\016\\204\\346\\221\\272\\213\\334p\\352\\264Jl\\227[.\\372{f\\210:(\\312\\273\\037!\\000\\353C\\250\\213\\266Y\\307\\216C\\335c\\001\\027\\013\\334vL+T\\272\\301\\360\\263\\355\\246\\234?9\\267\\204\\253\\215\\271\\035\\360\\220[\\364\\004VG\\231\\303_2f\\366i\\215\\321\\241o\\301\\227B\\370\\030r n]\\033\\355\\220\\2109\\341\\226\\316\\014v3\\341+\\211\\333\\353\\364f\\350%\\371\\022\\024\\360\\362\\231\\240\\005\\036\\013\\205\\317.\\266[\\205\\3103\\213n7\\011a\\017\\275Lx\\254X\\353\\017\\305Q\\021\\255\\206\\377\\241\\346\\251\\327\\316\\001\\303j+H,\\342}\\376\\177:<a\\037\\226e\\304\\345\\356\\004\\230v\\370\\261\\274~\\202\\035\\006\\227\\261:0\\026\\022\\246\\371\\305]\\350\\234{\\373aP\\377vt\\224#Tq=j\\236\\251\\261\\332\\031\\365\\2378\\017\\304Y\\342\\216\\211K{\\361\\243$k85\\337\\261\\324\\234\\3378V\\2540\\317\\243)\\361!\\3120\\2638Q\\273\\375\\323+\\313)\\3432~"\\027V\\012\\237\\244\\245\\007\\3039\\012\\362\\232h\\234\\323\\033!\\0375\\017\\223-\\253\\355\\241\\364\\015\\221\\022\\225\\234&\\323\\025\\234\\005Lg>\\322\\\\,\\225\\204\\206\\030\\253[\\256M\\023)\\305\\313\\0006H\\261\\330{\\343\\365E\\022\\350r}\\276\\034+IG\\345
\.


--
-- Data for Name: acme_certificates; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.acme_certificates (directory, host, sealed_pem, obtained_at, due_at, failures, ordering, challenge, answer) FROM stdin;
https://localhost:20014/dir	acme.shop.test	9\\210\\222\\206X\\347\\225\\244W\\006\\031\\236\\377H\\252\\322\\036\\323r\\020\\276\\015\\372\\343\\330\\217B\\257\\314\\217\\373:!\\004\\000\\010\\330\\367W\\236\\332\\011g\\304\\017Q\\306]\\300Om]\\334\\244_\\265\\327\\260\\275a/\\362\\273\\364\\234\\202Y\\013<P\\365P}\\341\\226)h\\373\\214\\351\\203h\\3336\\332\\0317\\337!\\317\\004U\\277&\\245"\\272J\\233Ns\\256V%\\210p\\215\\242c\\313\\027\\305\\212N@\\366\\303\\243\\362\\375\\313C)\\341B\\200Scn\\334\\207\\222\\332\\267\\031\\247\\027%Z\\200h\\361\\352)\\262K\\023k\\262\\244\\013\\355\\260\\300\\242Z\\341n\\215\\240D\\007\\031\\036\\370\\232\\007\\343\\201\\374\\351\\032!\\012\\010\\015\\030\\370_y\\336\\300\\256l3 \\203\\225\\312\\333\\006\\240\\027\\341\\266c'\\317\\035QPi\\251\\231\\002\\335\\277\\311%\\364m\\350\\321\\015\\366\\370D\\261\\315-\\353\\231\\020\\241\\367\\360,x\\312\\373\\216\\004e\\006\\347hN\\005\\021\\022\\272\\317\\3110C\\020\\0365\\226!\\007N\\251\\007\\033W\\356y\\3706\\035\\304=`m\\274Y\\376\\324\\231\\230\\305\\032\\371\\332\\021\\030\\333\\350\\237\\004\\3271K\\320\\337\\347\\032\\234\\343F\\341;\\363\\324\\350\\315\\224\\376\\204=#f2N\\260\\236\\271\\274>#\\276\\202\\247\\372\\320k\\002\\377\\315\\337t\\276\\330\\336\\346\\200\\211\\262T[\\010\\243x\\235\\251Dy=\\345\\242\\357\\336\\357A7\\003i\\351]w\\033\\034\\307\\360\\337\\012\\315%\\236\\351\\265K\\026\\377\\017\\215\\251;\\233\\024\\016D\\034\\036\\300\\022\\011Nq\\267}\\252\\243\\275\\001\\215C\\026y\\212\\235\\011GB\\0062>\\313\\216\\307-[\\363\\016\\263Na\\300\\225\\265!e\\341\\327'q[\\265d"^u)G\\235\\016\\231D\\224\\023(N\\236\\264\\\\\\232\\240\\227\\211\\341p\\217\\024\\001\\214=D\\277\\200\\235&u\\210\\312,\\356\\026lX\\2640w\\035\\017\\343\\026/\\205\\323Pu\\361\\356\\205s9\\010\\022/\\224\\365\\374\\254\\203\\260L{A\\367\\026\\346\\015GQ\\257\\001\\177\\271F\\237\\013\\345L\\236\\253|D\\370%\\200a\\210\\004\\3278\\370-\\025q\\211\\360@\\231Z\\272\\257jm\\201\\351\\304:0\\211\\2570\\004;c\\313a\\227\\216Yg&%\\3157;\\177\\237\\301\\273v+\\233K\\317P)='\\354\\362\\012@sO\\373\\376\\265(\\305y\\362\\240\\272\\347\\014\\336\\3635\\263\\334\\320N\\222M\\3505p?z\\340\\257\\253\\306U\\352\\235\\352\\335\\207b\\2469\\323\\331@\\273Q\\326\\310I5\\236\\355jMZ\\311\\275\\371EU@\\3162\\307\\217Vd\\033\\023t\\340\\367\\232\\031A\\236z\\014\\373\\002\\233\\366\\212(8P\\362\\313(\\375\\340\\0172T\\312\\377jw\\325\\334\\037\\203Q\\230\\030\\250\\3508z\\017O\\306\\207\\243\\252\\375\\274Y\\323\\020"\\003H\\355&Z>\\301\\372\\270S\\322\\326\\252\\024w\\213\\375@\\226f\\243y\\212c\\365\\207)\\263\\207\\241j\\244\\0363@^A\\266m)\\210\\363\\021K\\201\\237~\\250\\345\\356i\\317\\247\\251X\\361,+[26\\004f\\253\\012Q\\022\\226-b{\\345\\356\\255\\336e\\0055i\\260z\\374\\312o\\034k\\335a\\034<\\266\\204A+n\\315\\177\\2136c\\261P\\357\\362_\\374E\\261\\024a\\007\\017\\024;q\\345\\026O~\\251\\245f\\222\\363H\\036\\356h\\355\\013\\306J\\310b\\202\\177/+\\221\\366\\363\\017\\007\\335\\371\\231\\244/\\002i\\200|\\007\\371\\347\\256\\035rGb\\3329\\215\\013\\212p\\0004\\334\\036u\\257\\235\\251\\210\\315\\253K\\011\\237_\\262\\025A~\\275\\010\\304\\365q*\\247@+)\\022K.;\\270\\305R\\310\\321\\016\\325\\300\\361\\354T\\360\\307\\357\\334N\\343\\334o\\267\\364\\023\\311q=fH\\332U\\275\\354"Z4\\272\\324\\264\\236j\\256\\233\\312\\012\\303j\\326\\005\\217\\242\\022\\373\\222\\312\\353\\3631\\325\\002\\326\\003E\\247VVt\\222f\\255\\211pH\\310\\223!\\362\\272Os\\305\\223\\244d\\227\\300\\250+\\274\\3029\\320\\203\\375!qI\\236\\331\\346T\\313\\225\\033R\\322\\303yHi\\370\\343\\256\\347\\203hp\\034\\341\\267xg.B\\254\\353/\\315$F\\216\\310\\363\\354\\224\\205\\265(\\204|\\220\\273@\\213y\\264\\237\\207-\\023\\253c\\010\\227\\015= D\\277^\\237\\200\\271\\250\\203\\231VpQ\\222\\275\\311\\321\\363I\\032\\221\\313\\321\\014U\\354\\000\\362\\020\\353\\254\\327b\\357o\\344\\206a\\324P\\210\\247m\\273UY\\327i=M\\330_\\011\\306\\023\\326\\036i.<\\177q\\020\\373\\363\\241\\265\\035^\\006\\005}[\\360\\304d\\3777;R\\235\\247\\272\\251H\\212\\2634@\\020r\\326\\2069E\\2432<L\\260;\\315\\312<\\317vKP\\272\\334g\\245\\006\\207\\343\\202T\\214H;iZ\\341\\247l\\212\\263\\366/^br\\356\\224\\177\\322m\\2776=\\224\\033b'\\3332\\036\\024\\224B\\345%\\264\\365\\274\\342\\347\\313\\356\\206\\001e\\030\\252\\303\\304\\377\\304\\0028\\2674d9\\233\\277\\337\\2537\\354\\263\\266\\372\\203\\012y\\332\\342\\325\\354\\245\\024\\315\\360\\201D\\304\\005\\224\\335\\024T\\014\\202#k\\221\\306\\361\\250@<\\216\\350E\\311j\\301\\265+\\004\\210\\251\\323g\\372\\346\\336\\2122\\035\\330\\205\\365\\344\\315\\253\\231\\205\\245N\\020\\301u\\034\\335\\006F\\370\\257\\211\\271|:\\334\\355\\307\\347<\\353o\\0042O\\203\\213\\262\\\\J\\305.R\\250\\250K^\\246\\\\"\\370\\273\\02557\\330`4{@\\364b\\024\\200\\307k\\001N\\304tTr\\034\\222\\363zXJ\\242\\300\\326/N@\\265\\246\\3400\\011\\324PX3w\\000\\026\\3241a\\332Z\\227\\226\\0355\\211\\017\\363gw\\364\\021u=\\015\\326\\327d\\224\\250\\013;\\225!\\015\\264\\271\\003\\335\\201\\260X\\006\\345\\0014\\031\\331\\016\\202\\373%+3\\332\\311(i\\373\\331\\312\\025\\016N\\257\\303\\254z(\\0363\\253\\337\\\\\\017\\253\\2525.\\367g\\276,%\\023\\316\\023V\\273\\305\\252M\\262rb\\316V\\277Q\\024\\212\\0370\\020K\\377*\\210J\\264\\312\\272\\323S3a\\311\\265\\275\\330#&XL\\3430^\\302\\223\\325\\016\\034\\1779_\\255\\347\\021\\350\\232\\322lNq-e\\231\\270\\004+\\364s\\273co\\023]\\252\\0279'"E\\312_\\262\\267 \\012C\\220\\365\\230\\242\\356\\351pM\\011{\\313\\205\\257\\033\\202\\252Kv\\0375\\301+;\\261k\\372^f2JC\\275\\3378:Q\\265\\272  >\\177H\\346'\\317\\356\\226\\274$\\177\\270\\365^ft-\\374\\342\\335\\015R\\372g\\205\\207\\305\\003F\\357\\257\\320\\223Bq\\255lB\\213\\013\\004\\364\\332]\\2120\\016^q\\225_\\2126n\\031\\034\\221\\306\\205\\2235\\211T\\333\\202\\3441\\307\\356\\230C\\341C\\213\\306 \\202\\252\\314r\\017Uif\\324\\3235\\206\\346e\\333\\252\\317DK\\267\\266\\231\\342\\206O*l\\353}5\\032\\204si\\222\\372\\307\\306\\367\\301u\\020\\254\\313q\\251\\212.\\355t=\\221_*\\330\\321\\222\\3772$q\\035\\224\\203iq\\252\\253\\277I\\000\\222\\273\\316\\240\\0333X\\323\\243j~\\251\\262r\\313\\360\\301\\316+\\223EHCD\\023@\\011\\206\\323o=\\221}\\006\\316l\\243\\0359\\003Z\\310#%\\374\\244\\261MXV\\306\\375\\011\\365;\\236\\256\\223\\277\\311MB\\333\\370\\207\\354-|\\311\\231\\272\\304\\223\\273/;\\327\\303}\\331\\010\\255\\336\\236\\304\\211\\275\\306\\020\\277\\240\\226\\317\\234K\\266\\035\\027e\\244\\011\\2525\\213C\\334H;3\\006\\257\\364\\003\\243>P\\352\\202\\223y\\251\\273\\271C\\244\\003 &\\231\\265\\010\\225/\\215\\332\\211V\\223\\017j\\000H\\211G\\256\\271\\260\\355k^%\\367\\034%_\\312H\\254\\223\\331\\200\\275\\012\\345\\235\\253\\340C~~\\233\\352\\011\\025c\\200\\200\\212\\214*:\\301\\334wv\\242\\306\\235\\223\\205\\212\\205\\372\\260\\035hY]\\353\\256\\322\\0341\\266\\215H\\222of\\340h\\304w\\023\\177\\2607[\\0354\\200\\011\\316n\\254Q\\011Z\\016\\222\\010\\245z\\014\\234\\304\\301c.\\330xK\\346\\377!\\354\\217\\276\\353\\2308c%\\340\\020Y\\007\\335?0Er\\020\\347\\300\\271\\215\\026\\211\\353\\200\\341\\211\\255\\203\\031\\322\\305\\013\\306s1\\323\\370=\\262\\3243\\377\\037\\2325\\376\\031\\274\\334N\\246\\334\\366F9Q\\237j\\373%.\\002\\343\\003\\014\\254\\331\\254\\303p\\321}\\257d0\\353\\215\\002F\\202\\231H\\356\\027PV\\341\\251\\361r\\3175\\315&\\001"\\010D}\\202\\276\\306&\\207RQ\\025\\205-\\324\\0164\\231\\272c\\355\\251\\303\\033\\304\\331\\207s\\266\\007\\315\\372\\341\\211uv\\221|z\\022\\301\\004C\\322d\\370\\025\\333\\307VUTB\\007\\273f[\\360\\001\\352\\217\\244\\320\\342\\335\\202\\005B\\025W\\306z\\272\\012\\312\\243\\177\\324Ft@\\375\\204b\\336\\322&@\\221\\024\\377^r\\370\\255\\350\\310\\275\\000o\\3069=r\\030\\307\\234\\352K\\246\\304\\216\\030n\\237q\\243<\\214\\022\\333.\\357Q\\373\\300\\260\\245wS\\2530o\\332\\315\\340\\352\\334`f\\254WJ\\217sn\\366/\\207r\\3164\\257T/\\013\\323\\274\\217\\013\\372\\373\\210\\360\\260M\\034\\316\\200\\340Q\\014)\\244"E\\273\\304\\277\\365\\346MNiY\\020_\\345\\024y\\335rVm\\260t\\225D\\177\\274\\027\\333v\\307\\234\\336.\\037\\361\\242\\260\\215Anw\\267\\215\\371#\\2657\\211\\224#\\253\\276J\\210sj\\352=\\230\\027\\233^\\035@\\375a>\\036\\262\\246Z\\203\\374*\\037\\375\\355U\\260\\340\\342\\274\\020\\205\\202\\374\\243k\\331\\033\\324M\\001Dn"4^\\331\\225\\235\\366Tq~cl\\312\\343\\314\\370=9\\0361\\300\\222P\\017\\341`\\302\\373\\031\\244\\250hiA\\207\\274\\315 \\274\\374\\375\\224\\341\\215)\\323\\222}\\376M\\004\\253\\366\\356\\343\\333\\242_\\317\\220\\323=S\\320\\372L\\251\\006\\324\\275\\331x\\2535\\306H\\224\\231[\\275\\177;\\032\\260jL\\222\\244\\302\\342^\\263*x=pcx\\214\\343\\315,t\\0312E\\327\\0339\\031lG\\305\\320K:\\326HTw\\2466\\326g\\212\\354\\235\\036\\310\\236APl\\323\\314V\\000\\3278\\365\\024~\\236\\223\\326\\030\\204\\261\\327]\\260\\325l\\356\\305\\321\\253\\370I\\312\\312\\035\\224\\012@\\331*\\265\\336q\\2750!9#\\310\\035R>I\\246\\241\\376\\2211|\\305\\013"\\221\\225\\313\\240\\016\\221K\\207\\213\\334\\223\\200`$h\\216\\261)~	1798102379165	1903279977333	0	0	\N	\N
\.


--
-- Data for Name: audit; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.audit (id, at, event, actor, address, subject, detail) FROM stdin;
01a2a740ea9d00000000JKr-	1798102379165	certificate_obtained	guichet:serve			acme.shop.test
01a2a740eae500000000CevS	1798102379237	user_added	command:unknown		alice	+staff, email=alice@example.com, name
01a2a740ef4900000000BtnQ	1798102380361	user_added	command:unknown		bob	
01a2a740f38900000000DDGl	1798102381449	user_changed	command:unknown		alice	+admins, staff_number
01a2a740f5b100000000N_db	1798102382001	user_added	command:unknown		dora	
01a2a740f9ae00000000S3iQ	1798102383022	user_added	command:unknown		fred	
01a2a740fd4200000000bbU6	1798102383938	user_added	command:unknown		luke	
01a2a740ff70000000002TYO	1798102384496	user_added	command:unknown		pia	
01a2a741022100000000JXFy	1798102385185	user_added	command:unknown		rita	
01a2a74104f200000000NAH8	1798102385906	user_added	command:unknown		sam	
01a2a74107b100000000Ivfo	1798102386609	user_disabled	command:unknown		dora	
01a2a74108f300000000pZGa	1798102386931	user_added	command:unknown		ivan	+staff
01a2a74108f300000001i44K	1798102386931	link_created	command:unknown		ivan	invitation
01a2a7410a3800000000D7Ps	1798102387256	link_created	command:unknown		rita	reset
01a2a7410b4a00000000QAfh	1798102387530	credential_set	command:unknown		alice	tracker
01a2a7410ccc00000000Bwnm	1798102387916	users_imported	command:unknown			10 users (1 Apache MD5, 1 Argon2id, 2 DES, 1 MD5-crypt, 2 SHA-1, 1 SHA-256-crypt, 1 SHA-512-crypt, 1 bcrypt) and 0 groups from htpasswd
01a2a7410e8200000001m1ba	1798102388354	password_upgraded	imported-and-upgraded	127.0.0.1	imported-and-upgraded	
01a2a7410e8200000002BUqb	1798102388354	signed_in	imported-and-upgraded	127.0.0.1	imported-and-upgraded	pwd
01a2a741101f00000003zeR5	1798102388767	signed_in	alice	127.0.0.1	alice	pwd
01a2a74111a400000004BiRw	1798102389156	signed_in	alice	127.0.0.1	alice	pwd
01a2a74112ea00000005yXez	1798102389482	factor_added	alice	127.0.0.1	alice	totp Authenticator app
01a2a74112ea00000006eedd	1798102389482	recovery_codes_created	alice	127.0.0.1	alice	
01a2a74112ea00000007zf-S	1798102389482	second_factor_given	alice	127.0.0.1	alice	pwd otp mfa
01a2a7411457000000081Z6X	1798102389847	signed_in	alice	127.0.0.1	alice	pwd otp mfa
01a2a741157b00000009O8dQ	1798102390139	recovery_code_used	alice	127.0.0.1	alice	
01a2a741157b0000000aHPd6	1798102390139	signed_in	alice	127.0.0.1	alice	pwd otp mfa
01a2a741176d0000000bKEpv	1798102390637	signed_in	sam	127.0.0.1	sam	pwd
01a2a74119210000000c3Cxj	1798102391073	signed_in	bob	127.0.0.1	bob	pwd
01a2a7411aa80000000dbaRZ	1798102391464	factor_added	bob	127.0.0.1	bob	passkey Passkey
01a2a7411aa80000000eLNm0	1798102391464	recovery_codes_created	bob	127.0.0.1	bob	
01a2a7411aa80000000fRUDZ	1798102391464	second_factor_given	bob	127.0.0.1	bob	pwd pop mfa
01a2a7411b5800000010wLHU	1798102391640	signed_in	bob	127.0.0.1	bob	pop mfa
01a2a7411c1c00000011CJrw	1798102391836	signed_in	pia	127.0.0.1	pia	pwd
01a2a7411cec00000000mozv	1798102392044	token_created	command:unknown		alice	44e800bcb474bfa8bd1669cbc77651f6 for https://app.wiki.test/vault
01a2a7411e3f00000012eezw	1798102392383	signed_in	fred	127.0.0.1	fred	pwd
01a2a7411fb700000013Owpc	1798102392759	token_created	alice	127.0.0.1	alice	ea0e91791f7fd1eb4695dcd19042004b for https://app.wiki.test
01a2a7411fe4000000148Vpm	1798102392804	token_created	fred	127.0.0.1	fred	c7c7468979d70e6ee95d0c95dd4819a1 for https://app.wiki.test
01a2a741202000000015yb5F	1798102392864	granted	alice	127.0.0.1	alice	client app: openid profile email groups offline_access reports
01a2a74121450000001659gj	1798102393157	granted	alice	127.0.0.1	alice	client app: openid
01a2a741219200000017zGuZ	1798102393234	granted	alice	127.0.0.1	alice	client app: openid
01a2a741223900000018oeGd	1798102393401	signed_in	fred	127.0.0.1	fred	pwd
01a2a741242c00000019mYuL	1798102393900	granted	alice	127.0.0.1	alice	client tv: openid offline_access
01a2a741256e0000001a6QW6	1798102394222	signed_in	fred	127.0.0.1	fred	pwd
01a2a74127070000001b1jc9	1798102394631	signed_in	fred	127.0.0.1	fred	pwd
01a2a74128300000001c9cku	1798102394928	signed_in	fred	127.0.0.1	fred	pwd
01a2a741291c0000001diGDp	1798102395164	user_added	directory:corp		carol	+staff
01a2a741291c0000001e5vec	1798102395164	signed_in	carol	127.0.0.1	carol	pwd
01a2a7412a0a0000001fkZ1o	1798102395402	factor_added	carol	127.0.0.1	carol	totp Authenticator app
01a2a7412a0a00000020PfoF	1798102395402	recovery_codes_created	carol	127.0.0.1	carol	
01a2a7412a0a00000021CQVR	1798102395402	second_factor_given	carol	127.0.0.1	carol	pwd otp mfa
01a2a7412b3400000022kEzC	1798102395700	user_added	directory:corp		dave	
01a2a7412b34000000233Pcf	1798102395700	signed_in	dave	127.0.0.1	dave	pwd
01a2a7412d9000000024DRFv	1798102396304	user_disabled	directory:corp		dave	the entry is gone, or no longer fits user_filter
01a2a7412f0900000025a80u	1798102396681	user_added	provider:own		erin@example.test	+partners
01a2a7412f0900000026UMfv	1798102396681	signed_in	erin@example.test	127.0.0.1	erin@example.test	fed
01a2a7412fe800000027MJcZ	1798102396904	signed_in	fred	127.0.0.1	fred	pwd
01a2a74130e800000028N5dV	1798102397160	granted	fred	127.0.0.1	fred	client notified: openid
01a2a741311a00000029aG5g	1798102397210	signed_out	fred	127.0.0.1	fred	
01a2a741315a0000002ad81c	1798102397274	signed_in	fred	127.0.0.1	fred	pwd
01a2a74131e40000002bADF6	1798102397412	granted	fred	127.0.0.1	fred	client notified: openid
01a2a74132360000002cS4C2	1798102397494	signed_in	luke	127.0.0.1	luke	pwd
01a2a74132360000002dLgsj	1798102397494	granted	luke	127.0.0.1	luke	client notified: openid
01a2a741330b000000003KTM	1798102397707	keys_rotated	command:unknown			
01a2a741351e0000002etgPB	1798102398238	signed_in	luke	127.0.0.1	luke	pwd
01a2a741358b0000002fDgz-	1798102398347	sign_in_failed		192.0.2.1	luke	password
01a2a74135c000000030JY_9	1798102398400	sign_in_failed		192.0.2.1	luke	password
01a2a74135ed00000031qKAu	1798102398445	sign_in_failed		192.0.2.1	luke	password
01a2a741362200000032sRVL	1798102398498	sign_in_failed		192.0.2.1	luke	password
01a2a741365500000034mvVD	1798102398549	throttled		192.0.2.1	luke	password
01a2a741365500000033nmKy	1798102398549	sign_in_failed		192.0.2.1	luke	password
\.


--
-- Data for Name: changes; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.changes (seq, follows, kind, subject, created_at) FROM stdin;
1	0	signing_keys		1798102377423
2	4556565328385326424	user	1714136002e743997c5fc52395c743fa	1798102381449
3	-1747811667545932	user	38886cbc044676807b92ec533e74cbd8	1798102386609
4	-1647182890456818617	user	1714136002e743997c5fc52395c743fa	1798102387530
5	4555671640358281867	user	1714136002e743997c5fc52395c743fa	1798102389482
6	2996986072380062066	user	c5968ba04b864d4f3edba72234c8eb0c	1798102391464
7	1864954821522435112	user	deb13622bb9de1dd88a6b04d2542fbd0	1798102395402
8	-4597078735993402320	user	73ac0867925b4b387fa442edf4d81b5e	1798102396304
9	-54051921953358973	user	73ac0867925b4b387fa442edf4d81b5e	1798102396304
10	1910035390993465311	user	bdd37908ba9ae8a95e072ba826ff0484	1798102397210
11	-3867377841265710608	signing_keys		1798102397707
\.


--
-- Data for Name: codes; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.codes (hash, grant_id, binding, expires_at, used_at) FROM stdin;
X(\\334\\005\\313\\016\\006BH)\\377\\024@$_S\\177\\337'\\360)\\000J\\323u\\340r*\\237JW\\314	4028c1c41abc349e28f1965be78c9c8d	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"8296f4ed51314c1776e86ac2be58d136","challenge":"PlVcd8hnmBJpGBZCKU9vdyK7vTHXMDu1-yyZXCnH0xU"}	1798102988354	1798102388584
\\037\\361\\220\\030\\246\\3247\\227\\326\\262Y\\270Q\\316\\266\\355i\\203m\\313\\031\\010\\244\\2612\\303\\251\\253A\\217N*	757ac505cf174428a14e498a08aa1d3b	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"da1c7a7d171b794de9ee0af42bfbca2e","challenge":"r42hAX8UMG4OD1YsHGQw0H6UxpypK6OlFUJ24KneA-w"}	1798102988767	1798102389010
\\375\\211\\223\\023\\250\\252jY\\0074\\210\\351\\332b\\216\\250\\207\\024N\\235\\260C\\245\\215\\310\\027\\223&\\216\\214*\\201	9ec52cd2b7c1336330002042eb0b8e73	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"0373bbfe68f974f5cc254f0b8aa9bbc9","challenge":"nDDn7VIYZEAjKNobuQjQpf4ESY1ySD0iYIVBPGPTe1w"}	1798102989156	1798102389379
\\210\\360FG55\\222n\\366\\252C\\246\\367\\335}\\356N@b\\367\\177\\205\\317\\264\\340_\\200\\232\\337\\375\\354)	009d557a04ec1770b3e0bbe9cfaa91af	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"12ec550101723221881cbfae2c60714c","challenge":"IdTIejGsEAQfLTs5DoRyftvwC9QxNz1SZtjl5nkwY80"}	1798102989847	\N
\\242\\004\\352y1\\362\\030tI\\030[\\371\\032/6\\022\\201\\032s\\014gb\\307\\276\\342\\020\\260I\\012\\347\\332w	75247514f0d9835421f881d75ae5a082	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"b9f3f3af5dfb8e8f7c274c2dc64fb710","challenge":"VkKq42mhKCBNR_FhKS8aizz8xXLIuxEpiYM5_CGm9s0"}	1798102990139	\N
\\246\\216\\355\\025\\343<\\001\\200\\273>\\377\\314i\\372\\347\\223\\227/\\020\\243j\\217\\200\\273\\006l7\\031\\330;\\202a	7e809d525e85949a2950855aba2304b5	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"78874dbf9d4be36e2087aba13bc2dfa9","challenge":"23zxnP987isulwZ7-KZTpctXkvUkP2vUa2FBQ4bE3ww"}	1798102990263	1798102390292
\\333Qn^\\334l\\253\\231(\\010bU\\215\\243\\247>\\227a\\217E7\\025\\277\\226\\360A,\\213\\341S\\262\\350	8eb7d7ad589865008bf86bcea322e7d1	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"b0ad3f8976bae517f12d18860a1d9aa4","challenge":"c7kY50L-5JOMIp-llqfTuRyuteMEiGRcN10n756iMyw"}	1798102990637	1798102390840
\\337*-I\\303\\341'j\\272\\341\\012\\2632+90\\003\\220\\020p\\260o4\\300\\311\\355\\243\\230\\015\\265\\016`	a75243846eb94ec65343d2374103c798	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"cbbb772bd08fe98ce40c9f6237921ed6","challenge":"WonZqhh7wxnu92RC3tYyJsCPfggEKo3nOQDOdlVkLiA"}	1798102991073	1798102391356
\\253\\245\\306\\027\\210!n\\311\\264f\\026J\\263y\\250*\\012Rb\\034s9F\\310&\\206 \\035\\354\\342Nb	b6a83771fc1c7e3c59a2397e6f20babb	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"9cad42380502f03a74d6c2952af79227","challenge":"Q2zQNqgYbr9838yDWVtAaF2VCbzB8mQihtesYQZ6tDk"}	1798102991640	1798102391715
L\\356px[\\361\\263\\333b\\321TH\\341\\347\\251\\263Y\\027@\\374\\230\\220)\\331v@\\352va?\\025\\316	c71d3ff91303ee5532e3161e2a6d02d6	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"5bfff1035d56ddd6e0d7f68504f7b8d4","challenge":"V4lAcrEYTzYJgm3L4E7CMeW89LunW3Sm7oXhE434kMM"}	1798102991836	1798102391938
;|\\265\\256\\315\\327\\206*nr\\015\\307\\276\\036#z\\265\\354\\002C\\035a\\307 \\356\\205\\355f\\364\\367\\250\\232	9ced55a9632530bb3f14f960ed0efc3c	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"d577359a1dbb7d960f65f269808c3a24","challenge":"2rGuzWISHzQKtrDNqEwK8ImhELB9otYdU-il7OUXG-s"}	1798102992383	1798102392671
r\\214#5\\220\\251\\276\\330`~\\366\\317\\225\\005N}\\356~\\315\\016\\256s\\206\\363\\024\\275&\\371}\\256\\275\\313	86a33945a8f3dab54666147f4268b3bf	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798102992864	1798102392927
\\036\\355H\\037$[|\\233\\357\\312\\233\\266\\220~\\036\\250\\212w\\250\\3057\\347\\342\\011\\013\\222[ \\222-\\275\\376	c513e0887ca6940f301dba87b33dab99	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798102993157	1798102393196
\\352n\\236\\025\\272\\020\\333\\033%1\\326\\212\\260\\243\\260\\254\\257hz\\\\\\217\\334\\267\\233\\256\\365\\344u\\004.z\\373	286a6e2830b3a345d47815e65381158f	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":"E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"}	1798102993234	\N
dOmE\\262K\\331\\365\\341\\372\\002\\256c8\\241\\310\\376l`\\213\\247N\\030\\270\\335Pn\\351_\\002\\314\\270	a4c8e9969f7e9005a382af94f172d3c7	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"4f8468ce2d669ef7023fdc9f428ac1fa","challenge":"wKnh5fcArega_RqbWIjPzIyoW75QGDlViHh3PZB9zXM"}	1798102993401	1798102393672
<a\\273\\274\\253\\2560\\013\\021\\260y\\307\\253:\\356\\3209\\255\\005\\257Ic\\326z\\240\\017\\2204\\233,2:	def60785193d1d1444ccaa43b865b9c5	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"cf1e47c2c2098ca8df47f5b52a4eb76a","challenge":"afhyrfXCoYVExV1K0K70qHmddgpPLb69Qzz3oDOmwb4"}	1798102994222	1798102394450
\\205\\344\\204\\217Z\\371\\036\\272\\215\\021r\\023\\227_F\\260\\325\\327\\337\\326#\\370\\342\\354\\256\\205\\313\\005\\\\,0\\326	03a9a5d22d3145847fa5b6456e0db16f	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"7b4ceb35e2c656fb48b9bbb6eb6cc401","challenge":"ysgjn9VBRNnxqeYCyR3YY6ccjfvsjXfYAt_2rNNy53k"}	1798102994631	1798102394820
(Z\\307\\260\\032\\304\\304:\\035\\351ta\\223\\216\\266yR\\307\\034\\276\\234L9\\203\\351\\252\\262x\\236\\015\\202\\035	a2492a544b27bb117a975881913902ca	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"14909f4cdc7473e2984724dc770618ee","challenge":"Jyd3NRvrpAYdFybRhevzQuBS_WshkscoVzh2dukXTkQ"}	1798102994928	1798102395081
\\241eb\\234<\\014\\212\\232A\\354Ap\\014w\\302z\\307\\203\\201r\\221\\367\\300\\201\\354\\377\\246\\214\\306\\2460\\263	7e82d8eefb344d94a430b25ad29c47b4	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"83f186fbacd273261e366e11fc3da9ae","challenge":"1Es0DE8elpcnt47aP0OOwchc-69DWiKCnpxfF4x7GAg"}	1798102995164	1798102395245
\\177O\\345\\356\\245:\\214mZ8s[\\316\\232\\210 \\345\\023\\247a\\026,\\024\\023\\216?\\262k\\025\\303\\261\\223	7cc04d652c1f1cf21bd6611af98d6a08	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"f864e41d79778a045408a03d07b8bc26","challenge":"cpXj893AnBthiEuMMD1uo0qAMmkuG4QadNJIM17rEiQ"}	1798102996681	1798102396745
h\\325p\\363E\\023\\265.\\325\\310,\\035\\332\\030\\252\\014\\023V2_\\250\\332\\014&y8vK\\0055`\\343	44ab75e9e3ff37a48a6bed842502c9f7	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"4c1f2e256170d18268170ec2a1b173f6","challenge":"KvLxSTtnsGNRLgdFaSkCVaSZbcEGdEmpDKVgiVIfU7o"}	1798102997274	1798102397378
\\265\\017\\310\\343d\\242\\237\\222\\246Z\\332\\264|\\377\\355-,$\\015\\301R|\\326D3X5I\\200\\332-\\266	3af846896a71dacfea69334481d27461	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798102997412	1798102397444
\\014%\\300\\231\\017\\272\\361H\\265\\251\\3633Fty\\261\\221:\\306\\243\\253\\205R\\015\\007\\300\\307\\367\\351c)<	0bd70ac2b0d0599c4dbc38d3e159d8d6	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798102997494	\N
O\\015\\363\\235\\216\\304\\232\\307\\344\\277C\\205\\2141"\\014a\\336\\015\\343J\\230\\310+i\\255\\325\\232\\305\\362c\\263	fefa906527248c254202c49da1cafd12	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"ddc02b248c57542afa5396a4bd89bccc","challenge":"AH_x9AsawetCnGPH8Flntg4vy-gSM0fHrbsphi_mcHI"}	1798102998238	1798102398297
\.


--
-- Data for Name: consents; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.consents (user_id, client_id, item, created_at) FROM stdin;
1714136002e743997c5fc52395c743fa	app	identity:	1798102392864
1714136002e743997c5fc52395c743fa	app	scope:profile	1798102392864
1714136002e743997c5fc52395c743fa	app	scope:email	1798102392864
1714136002e743997c5fc52395c743fa	app	scope:groups	1798102392864
1714136002e743997c5fc52395c743fa	app	scope:offline_access	1798102392864
1714136002e743997c5fc52395c743fa	app	scope:reports	1798102392864
1714136002e743997c5fc52395c743fa	app	claim:staff_number	1798102392864
1714136002e743997c5fc52395c743fa	app	resource:https://app.wiki.test	1798102392864
1714136002e743997c5fc52395c743fa	tv	identity:	1798102393900
1714136002e743997c5fc52395c743fa	tv	scope:offline_access	1798102393900
\.


--
-- Data for Name: credentials; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.credentials (user_id, app, login, sealed_password) FROM stdin;
1714136002e743997c5fc52395c743fa	tracker	aliddell	>\\277$M\\251z\\364\\252\\237\\243@;\\311\\247\\322\\237\\333\\3041\\017@lX\\262\\275\\232\\211\\034"\\322\\350]\\022\\231*w\\343hA\\300\\251+\\345Sn+\\301\\016
\.


--
-- Data for Name: device_requests; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.device_requests (hash, user_code_hash, client_id, terms, answered, grant_id, poll_interval, polled_at, expires_at) FROM stdin;
\\370\\340\\200\\006\\032\\303\\214C\\277\\0031\\331\\366\\203\\3465-\\203,#J\\231\\344,\\251\\272\\211\\216\\003\\367\\0024	\\212\\241\\311h\\242\\301\\021\\276d\\332\\225\\271\\241C\\035F\\212\\022\\223>\\347\\030\\331\\360\\035\\305S>\\202\\276\\254J	tv	{"scope":["openid","offline_access"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":null,"amr":[],"acr":null}	1	b75c7e29cdde79567ac1419d2bd74745	5	\N	1798102993821
\\002V\\325L\\202\\036\\224F\\340|\\327\\232H\\227/\\314\\026\\367\\236\\314\\367\\247\\226\\370\\267\\311\\325\\230\\300\\027\\243\\267	9\\203\\330\\372I\\310\\015O\\237\\314^\\377\\227\\016\\026S?\\233\\035\\373\\274\\305w\\233\\217,\\016F\\251\\303\\031O	tv	{"scope":["openid","offline_access"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":null,"amr":[],"acr":null}	1	\N	5	\N	1798102993941
w\\017\\212\\255r\\010\\2200\\330\\211\\360\\217\\200\\216\\350/\\270\\275\\000\\267M\\023\\351\\274\\251^zvtb\\016\\007	\\201i\\021\\310\\3266\\334\\005W\\265F\\374]\\000W\\003\\260M\\312\\244\\346\\011\\224\\317\\314\\200\\031#\\216`l\\320	tv	{"scope":["openid","offline_access"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":null,"amr":[],"acr":null}	0	\N	5	1798102394100	1798102994023
\.


--
-- Data for Name: factors; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.factors (id, user_id, kind, label, sealed_material, last_step, created_at, used_at) FROM stdin;
58cd2af0119af0c0241c8d14e603a19d	1714136002e743997c5fc52395c743fa	totp	Authenticator app	bg\\2618\\344\\321\\357}]\\000\\256\\261\\241\\014\\017\\336\\262\\255\\203\\375w\\011;\\331F\\257\\363\\217\\230\\002\\2147\\317\\037\\343&\\312E\\234\\224\\333Q\\351\\232\\273\\357\\037N	59936747	1798102389482	1798102389847
0VTTKAIwEW4aP_mBqeS_cIu4SDXBKD4WhYef4bSpR04	c5968ba04b864d4f3edba72234c8eb0c	passkey	Passkey	\\202d}\\374\\325\\011TDw\\346\\274v\\351f4w"\\3147 lj\\351P\\346c\\375\\351\\026\\215\\252\\211-\\027\\266\\002M\\220j\\210\\016\\217\\361\\373\\251\\257/\\246\\232<\\0213\\205.\\330m\\002a1\\374\\2617\\343\\375\\313\\260X%\\240I\\236\\013c\\234\\341\\357\\257\\212[\\272\\004\\300\\215E\\251\\336\\257\\257 \\371Y}\\027\\373\\355\\353\\376\\215\\234\\377\\261%\\356\\261"S3\\300\\365\\023\\202\\257&=\\305HK\\257P;\\344N\\211\\030d0\\352\\204Y\\240,\\202\\254\\367\\375\\245\\331[u\\277\\177G\\031w\\033\\243O\\002\\014\\253\\247\\003\\030\\003\\306\\233\\035\\355\\355~\\032\\034C\\315\\320\\032\\323XZ\\373\\013g\\231\\311\\005\\206\\0014\\033y\\222\\2064R\\025fp\\377\\332\\001y\\24511h\\317\\267\\313\\242\\335`\\206/\\177\\315\\233.\\366:\\311F\\322\\006\\200\\201YyV\\035\\000\\250u\\202}.5\\373G\\340\\361@\\361!"cj\\230\\377\\215\\375({\\342\\037Q\\2635\\372\\007\\024}\\350'\\012J|C#vxe'\\373\\300X\\321\\345\\201\\016\\203\\003UX{\\034\\311p\\207\\313\\337M\\035@a\\366D3\\366\\323\\314\\353\\354ll\\377\\300\\330\\004\\303\\344\\365\\032;HE\\234\\337\\2603k/\\330\\276\\222\\263\\215\\336*\\017tr]e\\375g\\316\\203\\341X\\013\\320L\\371\\235{\\352\\370\\311e>\\325uZ]\\231\\262x\\263\\251\\342.R\\271\\001\\302\\356\\266+\\267b|\\303\\336\\326\\25497\\302\\325y\\213\\313}\\224\\007\\2130rKK\\304s\\237 !\\357\\272\\323\\262*0\\016\\347?1[\\241U\\340(\\265fk\\301\\016\\370-}\\3469\\273V\\010\\212\\315}\\235d\\023\\334E\\336Ed\\227]\\023c\\037\\253\\334*\\030\\310Q\\015\\272\\036z<\\033A\\223\\354E\\037M~a\\006u\\\\\\216S\\255P{\\246H\\375\\005TT\\006x\\237\\3434\\223M\\352W|\\351\\355\\342(s\\252F\\215$\\352N\\252U\\022\\375Y'\\241s\\320\\000\\252u\\304\\3414\\313\\202\\032B\\031\\214N \\316\\253Id\\347#\\300\\005\\025\\034\\355UE//y>\\321F\\212\\344\\317\\270\\241\\203\\343\\032\\310M\\264\\302\\241\\227\\361\\177=\\326\\333\\033\\377P\\311\\345\\022?\\317\\343P\\237\\347f\\232\\210\\326\\266\\024J	0	1798102391464	1798102391640
69125f9131111445240666bde78f12e0	deb13622bb9de1dd88a6b04d2542fbd0	totp	Authenticator app	\\234\\355\\214\\230\\305\\025r\\261\\300\\322\\036G\\376S\\344=\\347B\\244\\347\\301\\255\\233\\225C\\316GN=\\017\\204\\362\\313;\\252>E\\215\\212\\337`\\027@\\356%\\266\\265\\033	59936746	1798102395402	\N
\.


--
-- Data for Name: feed_head; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.feed_head (seq, salt, follows) FROM stdin;
11	4399081457195669588	-3867377841265710608
\.


--
-- Data for Name: grants; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.grants (id, client_id, user_id, session_id, terms, created_at, expires_at) FROM stdin;
4028c1c41abc349e28f1965be78c9c8d	guichet	e3adac68e1f061e00c9a3d493ac6c81c	12cebd1be6bce6e34ec068b9cfddea39	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102388354,"amr":["pwd"],"acr":null}	1798102388354	1798102988354
757ac505cf174428a14e498a08aa1d3b	guichet	1714136002e743997c5fc52395c743fa	537b8a544319ff5259bffcfb77bf1bc6	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102388767,"amr":["pwd"],"acr":null}	1798102388767	1798102988767
9ec52cd2b7c1336330002042eb0b8e73	guichet	1714136002e743997c5fc52395c743fa	9ec305fab3a2844f1dd157cbbc29f2db	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102389156,"amr":["pwd"],"acr":null}	1798102389156	1798102989156
009d557a04ec1770b3e0bbe9cfaa91af	guichet	1714136002e743997c5fc52395c743fa	28e388166c2be16824a365ee73a76cac	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102389847,"amr":["pwd","otp","mfa"],"acr":null}	1798102389847	1798102989847
75247514f0d9835421f881d75ae5a082	guichet	1714136002e743997c5fc52395c743fa	dadd5145f9176a47eb502d0f2e8a20ae	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102390139,"amr":["pwd","otp","mfa"],"acr":null}	1798102390139	1798102990139
7e809d525e85949a2950855aba2304b5	guichet	1714136002e743997c5fc52395c743fa	9ec305fab3a2844f1dd157cbbc29f2db	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102389156,"amr":["pwd","otp","mfa"],"acr":"urn:guichet:acr:mfa"}	1798102390263	1798102990263
8eb7d7ad589865008bf86bcea322e7d1	guichet	3f1cb523a52d97c644f1dc5d767edcdf	2ec9f177cfd7498fb6a3c49e1e29bc34	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102390637,"amr":["pwd"],"acr":null}	1798102390637	1798102990637
a75243846eb94ec65343d2374103c798	guichet	c5968ba04b864d4f3edba72234c8eb0c	9acbf15680024a2568511906ad705548	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102391073,"amr":["pwd"],"acr":null}	1798102391073	1798102991073
b6a83771fc1c7e3c59a2397e6f20babb	guichet	c5968ba04b864d4f3edba72234c8eb0c	811a6362274b790f4cc9ccf9da1cc0ba	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102391640,"amr":["pop","mfa"],"acr":null}	1798102391640	1798102991640
c71d3ff91303ee5532e3161e2a6d02d6	guichet	c13fda5b12cb8c77fcd070baf50538ff	a798be656034b66fccb0bfadaf60480d	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102391836,"amr":["pwd"],"acr":null}	1798102391836	1798102991836
9ced55a9632530bb3f14f960ed0efc3c	guichet	bdd37908ba9ae8a95e072ba826ff0484	1ee70a4602c3e9f405d12d43218cd735	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102392383,"amr":["pwd"],"acr":null}	1798102392383	1798102992383
86a33945a8f3dab54666147f4268b3bf	app	1714136002e743997c5fc52395c743fa	9ec305fab3a2844f1dd157cbbc29f2db	{"scope":["openid","profile","email","groups","offline_access","reports"],"userinfo_claims":["name"],"id_token_claims":["email"],"resources":["https://app.wiki.test"],"authenticated_at":1798102389156,"amr":["pwd","otp","mfa"],"acr":"urn:guichet:acr:mfa"}	1798102392864	1800694392981
64f60d41123f8981f49dd413fdf07ac8	app	\N	\N	{"scope":["reports"],"userinfo_claims":[],"id_token_claims":[],"resources":["https://app.wiki.test"],"authenticated_at":null,"amr":[],"acr":null}	1798102393052	1798105993052
c513e0887ca6940f301dba87b33dab99	app	1714136002e743997c5fc52395c743fa	9ec305fab3a2844f1dd157cbbc29f2db	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":["https://app.wiki.test"],"authenticated_at":1798102389156,"amr":["pwd","otp","mfa"],"acr":null}	1798102393157	1798105993196
286a6e2830b3a345d47815e65381158f	app	1714136002e743997c5fc52395c743fa	9ec305fab3a2844f1dd157cbbc29f2db	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":["https://app.wiki.test"],"authenticated_at":1798102389156,"amr":["pwd","otp","mfa"],"acr":null}	1798102393234	1798102993234
a4c8e9969f7e9005a382af94f172d3c7	guichet	bdd37908ba9ae8a95e072ba826ff0484	c135f9c89342b00116c8fc4965cc81b2	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102393401,"amr":["pwd"],"acr":null}	1798102393401	1798102993401
b75c7e29cdde79567ac1419d2bd74745	tv	1714136002e743997c5fc52395c743fa	9ec305fab3a2844f1dd157cbbc29f2db	{"scope":["openid","offline_access"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102389156,"amr":["pwd","otp","mfa"],"acr":null}	1798102393900	1798102993821
475440184879d5db3f3a03405e57857d	keyed	\N	\N	{"scope":[],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":null,"amr":[],"acr":null}	1798102394141	1798105994141
def60785193d1d1444ccaa43b865b9c5	guichet	bdd37908ba9ae8a95e072ba826ff0484	2fbe4e6ca3866fc31bcf572fc140ebba	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102394222,"amr":["pwd"],"acr":null}	1798102394222	1798102994222
03a9a5d22d3145847fa5b6456e0db16f	guichet	bdd37908ba9ae8a95e072ba826ff0484	62ca3fe482208b5757db25ee80f09892	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102394631,"amr":["pwd"],"acr":null}	1798102394631	1798102994631
a2492a544b27bb117a975881913902ca	guichet	bdd37908ba9ae8a95e072ba826ff0484	597665b8d32394e8011373fd66e7c883	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102394928,"amr":["pwd"],"acr":null}	1798102394928	1798102994928
7e82d8eefb344d94a430b25ad29c47b4	guichet	deb13622bb9de1dd88a6b04d2542fbd0	25c2f751df4a6f7d3f23698f85deb95e	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102395164,"amr":["pwd"],"acr":null}	1798102395164	1798102995164
7cc04d652c1f1cf21bd6611af98d6a08	guichet	c436046431b6a576d90b635d7f562ffd	53c2ec4c2eb52fd0c98944f25f18330f	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102396681,"amr":["fed"],"acr":null}	1798102396681	1798102996681
44ab75e9e3ff37a48a6bed842502c9f7	guichet	bdd37908ba9ae8a95e072ba826ff0484	926882f5e5bfdab27a5c8a1bc953c8e4	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102397274,"amr":["pwd"],"acr":null}	1798102397274	1798102997274
3af846896a71dacfea69334481d27461	notified	bdd37908ba9ae8a95e072ba826ff0484	926882f5e5bfdab27a5c8a1bc953c8e4	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102397274,"amr":["pwd"],"acr":null}	1798102397412	1798105997444
0bd70ac2b0d0599c4dbc38d3e159d8d6	notified	35c5ee3e06159034ee4640f9d4b7098a	5318ae07693ddd8b99f5cfab33aab2d1	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102397494,"amr":["pwd"],"acr":null}	1798102397494	1798102997494
fefa906527248c254202c49da1cafd12	guichet	35c5ee3e06159034ee4640f9d4b7098a	f2bfd46bd62e9faedf83e9c5221a06b7	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798102398238,"amr":["pwd"],"acr":null}	1798102398238	1798102998238
\.


--
-- Data for Name: guesses; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.guesses (hash, clear_at) FROM stdin;
\\354\\010P\\226E\\276\\\\\\340\\231\\256\\234\\031\\306\\3073\\002\\363F\\343\\023\\332M\\246k\\216\\021\\226P\\256\\030U\\361	1798102394066
a!\\200\\372\\304\\004K.\\332tYC:\\014\\252b(U\\2761\\251\\2746\\034v\\001\\005\\245>A2\\324	1798103298347
\\341#\\033D\\363\\223\\266o\\2377\\225\\321\\271\\340B\\354\\004\\026\\366H\\300\\315\\007?s(\\212\\241\\321\\2315\\016	1798102458347
'T\\012\\204\\336.\\201\\336I\\016\\276\\376\\303\\371\\314b\\301&\\030E\\236*"e\\226b\\364P\\223\\301c\\262	1798103898347
\.


--
-- Data for Name: guichet_migrations; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.guichet_migrations (version, applied_at) FROM stdin;
1	1798102377423
\.


--
-- Data for Name: host_cookies; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.host_cookies (hash, session_id, origin, amr, created_at) FROM stdin;
\\305\\026L\\274\\363R\\303\\373}\\357\\\\\\271\\035\\246\\357\\320.~4i\\022\\211/?1\\027w\\264\\025\\233\\315\\356	12cebd1be6bce6e34ec068b9cfddea39	https://app.wiki.test	pwd	1798102388584
\\336 \\317!\\340Y\\364 \\375>\\222L\\337\\3419`'\\265\\340\\313\\325_\\274|J)r1\\311h\\312\\375	537b8a544319ff5259bffcfb77bf1bc6	https://app.wiki.test	pwd	1798102389010
\\203\\013\\252w\\372\\035\\372\\265\\265\\330aC<\\254\\007A\\371\\315\\000\\233c0\\344\\3770\\335zq\\272\\243\\341\\014	9ec305fab3a2844f1dd157cbbc29f2db	https://app.wiki.test	pwd	1798102389379
\\355\\231M\\310=RrO\\011oq\\364|X`<O&5\\314J\\337\\366\\202?\\352\\225<\\241g\\006u	9ec305fab3a2844f1dd157cbbc29f2db	https://app.wiki.test	pwd otp mfa	1798102390292
\\202\\015\\324\\375\\302\\266\\026S"c?ce\\334\\314\\344\\206\\263\\203\\006\\352_\\331U\\256\\362\\342\\230\\307\\013\\336m	2ec9f177cfd7498fb6a3c49e1e29bc34	https://app.wiki.test	pwd	1798102390840
\\211\\303\\017\\000\\204\\012\\321\\352\\316\\265\\257$P\\026&\\216\\252d\\370\\277\\234\\335c\\331~A\\317\\205\\245Y?\\237	9acbf15680024a2568511906ad705548	https://app.wiki.test	pwd	1798102391356
/N\\367\\203-\\323\\034\\013\\3534\\330\\336\\312\\266\\022\\2361\\0123\\263\\374\\025\\243\\010\\362<\\345\\362S(\\277v	811a6362274b790f4cc9ccf9da1cc0ba	https://app.wiki.test	pop mfa	1798102391715
:\\006\\312Q\\341\\261+\\327\\357\\000mq\\362\\332m42\\010\\327\\015\\254B\\247\\321J\\365\\271\\235\\225\\000\\227\\245	a798be656034b66fccb0bfadaf60480d	https://app.wiki.test	pwd	1798102391938
\\243\\033\\366un!\\341\\231`\\201\\021\\035nG\\304T\\332\\213K\\233\\273\\036\\2177=Ozd\\325\\3111\\315	1ee70a4602c3e9f405d12d43218cd735	https://app.wiki.test	pwd	1798102392671
\\233\\025\\360\\337(\\227\\027\\327\\336>~,\\301O\\347\\354g\\012\\\\)0\\212Vl\\364\\371\\232\\023i\\300\\374\\030	c135f9c89342b00116c8fc4965cc81b2	https://app.wiki.test	pwd	1798102393672
\\314\\023\\017\\275\\367\\024\\363\\363\\241\\356\\030\\375\\034.n\\001\\221\\200F\\205\\344\\017\\370\\203\\012\\253\\271:\\033^Sc	2fbe4e6ca3866fc31bcf572fc140ebba	https://app.wiki.test	pwd	1798102394450
\\037\\013Q\\227\\221\\000\\243\\321."\\215\\027\\257\\341< \\247H7YP\\013\\032\\310\\272[\\256\\030\\007v\\327\\032	62ca3fe482208b5757db25ee80f09892	https://app.wiki.test	pwd	1798102394820
\\263\\025\\224\\325\\316\\3652\\224\\304\\245\\243h\\010\\247gl\\257\\321\\300\\012\\024S\\220\\327\\020\\264dR\\210r1^	597665b8d32394e8011373fd66e7c883	https://app.wiki.test	pwd	1798102395081
A@PPw\\312\\314\\377\\363\\217\\321\\031E\\270\\273\\0230p\\354\\031!\\243\\243\\266\\2657\\276\\374u\\330(l	25c2f751df4a6f7d3f23698f85deb95e	https://app.wiki.test	pwd	1798102395245
r\\337\\206c\\233\\324\\271\\012\\307\\236\\345\\033\\211\\350\\036\\214=\\340\\216-\\231\\252\\325\\032\\364\\026\\234\\276\\023\\005}\\017	53c2ec4c2eb52fd0c98944f25f18330f	https://app.wiki.test	fed	1798102396745
J;u\\271\\275\\363z\\231\\223nE\\225\\205\\241\\315\\205\\341I\\337\\325h\\244\\366\\225\\346|'\\213\\230\\315C#	926882f5e5bfdab27a5c8a1bc953c8e4	https://app.wiki.test	pwd	1798102397378
:\\201ae\\222\\027\\031^SY\\010\\032\\342\\204\\337\\343\\232\\000\\264\\375\\305?\\020a\\220,\\272\\003\\313\\322\\224N	f2bfd46bd62e9faedf83e9c5221a06b7	https://app.wiki.test	pwd	1798102398297
\.


--
-- Data for Name: kept_forms; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.kept_forms (hash, client, size, expires_at, sealed_request) FROM stdin;
\\312\\226L;\\227\\026\\330\\307Yz~\\366{sm\\311\\006\\211\\015>\\021\\015\\307\\321#\\262o\\262\\372c\\030\\337	127.0.0.1	65536	1798103294507	\\216(1\\210\\221\\3554\\233V\\215W\\374=\\315/\\016wCI\\322\\235\\243/\\364\\310\\252\\265\\201s`\\303\\006\\033\\374\\355.\\034\\307!C\\347\\312\\214\\364\\037\\235\\340\\322\\251R\\200V!\\355\\364H",<\\025\\215B\\340\\306\\246\\036\\305+\\200\\251\\215VA\\005Q\\335\\326H\\014\\235\\2708o\\333y9l\\360\\370\\332\\307!=&\\037\\300\\010\\344\\341\\017a\\210\\242\\272\\0261H\\275\\253\\263W-\\251=z\\334Mm\\3559\\030\\300\\336\\030\\032\\256\\332ef?\\215\\335Z
\\022\\345d+ZE\\210\\240\\345s\\024@\\304h6 \\361\\261T\\321\\367a\\236\\0211B\\230f\\365\\031\\230\\200	127.0.0.1	65536	1798103294565	H3\\2761Q\\007\\3540\\310q\\371\\353\\001\\312\\235\\214\\010^\\306/J\\237\\357\\264\\265<\\255J\\245b\\216\\330\\324\\021\\025\\301\\362;?\\312S\\212\\313g\\364\\372\\306\\306\\244\\012O"+\\345P\\310J\\356D\\311Zx\\237\\374\\212\\221\\321\\257.c_\\310|\\205\\333\\373L\\256\\261\\237\\265Y/\\211\\342\\011z\\261\\242\\\\X\\357S\\251\\235\\377\\314\\204.{\\235\\220\\247DL\\303\\177\\344B\\304(\\253\\024\\350\\210\\252\\025\\260\\035\\252yH\\222\\345"\\301&\\216s\\025W\\260\\203
 \\312\\374\\214\\352\\323\\302\\253\\310\\271\\302\\326yu%\\377\\340bT\\027\\307\\376"89\\276u_\\\\\\306\\006\\267	127.0.0.1	65536	1798103294876	,)/iB~E'\\263~\\334+\\316\\242L#\\351\\323 \\237\\374\\035\\273X$\\031\\373`\\276:\\373\\024\\347L\\252\\376\\230q\\274U.\\036\\256\\352\\320\\221\\243\\\\E(\\246S%\\260\\260\\300\\030\\314\\314\\360\\344;\\001\\222K\\007\\310\\276YR{\\\\\\343\\257\\007\\337\\363\\025\\307\\363\\261\\321\\345/\\247\\2208l\\332\\332 c\\202\\363\\356nZ\\033\\341Xf\\212\\204\\254\\302\\251\\333Q\\307\\177\\202_80\\376\\005\\313\\264\\213\\037\\240>\\006\\233\\305\\375\\331\\006\\025\\221\\021\\274\\233
\.


--
-- Data for Name: links; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.links (user_id, hash, expires_at) FROM stdin;
c35cbde299f89fe8ac3d2639ffda4ecd	\\237\\231]\\011\\027\\006\\273\\264\\376\\274\\203\\252\\362\\301\\023\\021E\\024'.\\003r\\317\\325\\255\\226\\226.\\013k/\\255	1798707186931
06a1c9e767e5150b9ffe4a6d41a54beb	\\241\\315p\\020\\002\\023\\257\\314\\366\\375(\\241\\017\\025\\270\\036?w\\243\\362q\\337S\\357?\\224\\354\\002\\231Ck,	1798188787256
\.


--
-- Data for Name: logout_notices; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.logout_notices (session_id, client_id, user_id, attempts, due_at, created_at) FROM stdin;
b18d893136ef5518150e29370270c804	notified	bdd37908ba9ae8a95e072ba826ff0484	2	1798102400442	1798102397210
\.


--
-- Data for Name: master_key_check; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.master_key_check (sealed_probe) FROM stdin;
\\304u*g\\007\\254\\267\\344\\336?\\177ka\\023\\2510_\\323I\\3058>\\357/1\\031\\351\\333\\251!g\\336B\\360\\350
\.


--
-- Data for Name: memberships; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.memberships (user_id, group_name) FROM stdin;
1714136002e743997c5fc52395c743fa	admins
1714136002e743997c5fc52395c743fa	staff
c35cbde299f89fe8ac3d2639ffda4ecd	staff
deb13622bb9de1dd88a6b04d2542fbd0	staff
c436046431b6a576d90b635d7f562ffd	partners
\.


--
-- Data for Name: outside_accounts; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.outside_accounts (user_id, source, source_id, given, read_at) FROM stdin;
deb13622bb9de1dd88a6b04d2542fbd0	directory:corp	Mjg5ZTFhZTAtOTNjMy0xMDQxLThjMTgtMGQzMWQxN2ZlNWJk	{"groups":["staff"],"claim_names":["email","name","staff_number"],"password_stamp":"","statement":{}}	1798102395164
73ac0867925b4b387fa442edf4d81b5e	directory:corp	Mjg5ZTFiZDAtOTNjMy0xMDQxLThjMTktMGQzMWQxN2ZlNWJk	{"groups":[],"claim_names":["name"],"password_stamp":"","statement":{}}	1798102396304
c436046431b6a576d90b635d7f562ffd	provider:own	http://127.0.0.1:20020 c	{"groups":["partners"],"claim_names":["email","email_verified","staff_number"],"password_stamp":"","statement":{"email":"erin@example.test","email_verified":true,"employee_id":"9","groups":["partners"],"iss":"http://127.0.0.1:20020","sub":"c"}}	1798102396681
\.


--
-- Data for Name: personal_tokens; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.personal_tokens (hash, id, user_id, label, urls, read_only, multi_factor, created_at, expires_at) FROM stdin;
\\327\\324\\254t\\320\\3358\\357k\\035_\\273\\370\\203\\231\\206w\\254\\260\\326\\251\\000p\\206\\3425}\\267\\023\\3201\\264	44e800bcb474bfa8bd1669cbc77651f6	1714136002e743997c5fc52395c743fa	backups	["https://app.wiki.test/vault"]	0	1	1798102392044	1805878392044
\\247\\201T\\3573\\315\\337\\257\\205\\006\\272\\374n\\012\\245\\206\\253\\266ox\\243\\010\\340\\364)\\012Z3Hg\\204\\221	ea0e91791f7fd1eb4695dcd19042004b	1714136002e743997c5fc52395c743fa		["https://app.wiki.test"]	1	1	1798102392759	1800694392759
\\035\\007\\370\\361\\032\\241%\\377KVK~\\251i:\\027\\347k\\326\\355\\345wt\\364\\004\\204\\324\\024B\\252\\373z	c7c7468979d70e6ee95d0c95dd4819a1	bdd37908ba9ae8a95e072ba826ff0484		["https://app.wiki.test"]	1	0	1798102392804	1800694392804
\.


--
-- Data for Name: pushed_requests; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.pushed_requests (hash, client_id, request, expires_at) FROM stdin;
\\233\\335\\362k\\234\\263h\\243\\010\\013\\342\\277\\201o\\356\\315n\\306\\225\\302\\2171\\265\\340CP\\277\\360\\331^J<	app	{"client_id":"app","goal":{"Code":{"redirect":{"uri":"https://other.shop.test/cb","named":true,"mode":"Query","state":"a state, with +&=%/?#\\"<'> and é"},"nonce":"a-nonce-7Hq2","challenge":null,"echoed":[["tenant","blue"]]}},"terms":{"scope":["openid","email"],"userinfo_claims":[],"id_token_claims":[],"resources":["https://app.wiki.test"],"authenticated_at":null,"amr":[],"acr":null},"prompt":{"none":false,"login":false,"consent":false,"select_account":false},"max_age":null,"subject":null,"progress":null,"pushed_at":1798102393294,"login_hint":null,"display":"Page","ui_locales":null}	1798102483294
\.


--
-- Data for Name: recovery_codes; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.recovery_codes (user_id, hash) FROM stdin;
1714136002e743997c5fc52395c743fa	N\\256\\361\\262\\374=\\015\\333\\006\\021\\302.1,\\330Dh\\006\\350\\012\\303\\357'1U\\375-%\\321\\2030\\213
1714136002e743997c5fc52395c743fa	\\034Y,RqP\\333\\007Z\\275\\363\\372\\217|\\234\\232\\323tB\\226\\257}\\241\\177"\\264\\311j\\027\\023\\177\\355
1714136002e743997c5fc52395c743fa	\\305\\345q)}\\307\\037c\\223&+g\\035s{7l\\020\\214\\015\\264H\\347B\\205d\\004&\\224P\\327@
1714136002e743997c5fc52395c743fa	\\360\\310\\020\\225\\0220\\253\\216\\242\\211\\3426\\241\\337\\337"]\\253\\320Ul\\323a2\\373\\302,\\336\\344\\351\\312\\323
1714136002e743997c5fc52395c743fa	\\332\\343_It\\312O\\205x\\177\\001\\017\\331\\342\\325\\025\\301\\323\\224\\376\\233\\205wk\\004\\235v?\\327\\023\\205B
1714136002e743997c5fc52395c743fa	\\243ki\\316\\327/\\363]o\\011?\\017\\007\\250\\\\h\\220\\227\\324\\371x\\360\\210qv?\\222P\\336\\243\\031\\251
1714136002e743997c5fc52395c743fa	\\227\\267J\\023\\037\\370)c\\275\\334\\211\\270\\011g\\201}G\\325-r\\206\\213/\\307'\\037\\227gp6s\\256
1714136002e743997c5fc52395c743fa	\\275\\275\\025s\\341d\\0346\\202\\007\\230%"\\233\\225F\\251\\344\\222\\361r\\323\\205\\037J\\0334\\203\\237[\\241\\353
1714136002e743997c5fc52395c743fa	p\\250XT\\260\\252\\377 \\247\\226\\253-v\\030\\342\\261};E\\255\\240\\035<\\353K\\227\\364;\\003\\021\\324\\212
c5968ba04b864d4f3edba72234c8eb0c	\\307l\\033H\\316E~\\210_\\314\\267\\233 \\032\\341>Q;q\\0016\\237\\275\\336\\024v\\036@_\\354\\016\\370
c5968ba04b864d4f3edba72234c8eb0c	\\211#\\274\\364\\332(\\204\\004$\\275<\\377\\263\\224T\\232\\222\\260\\376\\340\\236\\235" \\304\\254\\036~c\\376\\204\\001
c5968ba04b864d4f3edba72234c8eb0c	\\275\\346\\021\\023u)\\315\\216\\012_X\\213\\262\\215k\\216\\252=9\\315\\252\\333\\343\\000\\025\\316\\360\\315I\\011l\\306
c5968ba04b864d4f3edba72234c8eb0c	*\\337X\\303&+\\356>\\013\\247E\\202\\254A\\322a\\033\\312(\\314\\374\\354\\036\\304\\213{%\\240^\\356$\\036
c5968ba04b864d4f3edba72234c8eb0c	cw\\224\\351=S\\302\\025\\013\\236\\030{N\\013E\\323\\264\\332\\321&$\\261c`\\306\\334\\002\\015\\245\\366\\215u
c5968ba04b864d4f3edba72234c8eb0c	\\250,\\230V\\273@6`wE\\327D\\002\\267\\030\\246\\306\\023\\2750\\256\\015\\357\\321q\\001\\311\\320\\360+KC
c5968ba04b864d4f3edba72234c8eb0c	\\347B[\\221\\333\\0169\\221\\342\\334\\376\\010\\334\\276-\\2202\\226\\001f\\213u\\212\\215\\236\\224\\353x\\271s\\361\\260
c5968ba04b864d4f3edba72234c8eb0c	\\321\\347\\322\\344d\\244\\200a\\254\\310h\\233}\\300\\017i\\252\\226\\366\\020\\030$m\\323w9#!\\262\\234\\236\\265
c5968ba04b864d4f3edba72234c8eb0c	Hid\\303\\313\\014\\324\\234x\\261hS\\307\\230e\\265\\277\\241\\011\\012\\304\\001r\\263\\210\\220\\373\\203B)1\\372
c5968ba04b864d4f3edba72234c8eb0c	z\\033PH\\277H\\323\\034\\341\\341\\357X\\005F\\177<\\245iO\\314\\227\\257\\210\\320d<\\344-\\036\\345k\\201
deb13622bb9de1dd88a6b04d2542fbd0	\\231\\357\\254\\250\\266\\335\\245./t\\346\\010\\220\\307\\017\\004e\\027X\\244e\\0159;8\\322\\261l\\265\\253\\224\\200
deb13622bb9de1dd88a6b04d2542fbd0	\\203K}\\304\\262\\006o4\\345\\246\\364\\327\\333\\361\\346\\365\\210\\274\\022\\306\\376\\371@\\317\\302\\364\\322{\\302"\\320\\301
deb13622bb9de1dd88a6b04d2542fbd0	\\315\\030\\356\\211\\032\\266\\342:\\033\\177\\377\\341\\246\\234pd\\005\\201Mr\\357;\\227\\376bl0\\266\\004T\\277\\267
deb13622bb9de1dd88a6b04d2542fbd0	.\\230\\214\\361\\372"Wia\\033\\206\\370en\\0379\\214R\\310\\243\\324A\\016V>t\\226!)\\033\\320 
deb13622bb9de1dd88a6b04d2542fbd0	\\302\\033&\\344a\\306\\216\\213M\\271\\007\\315\\005In\\266\\017\\310(;\\370\\370\\237\\257\\250\\374*M\\323\\246\\021\\021
deb13622bb9de1dd88a6b04d2542fbd0	\\352\\215\\033\\2003\\326\\317z\\314\\223\\226\\0247x\\371np\\366\\333\\372\\035\\227HR\\005\\304o\\375\\332\\012/\\312
deb13622bb9de1dd88a6b04d2542fbd0	\\325{G\\332\\327%\\277\\235\\2353_\\211\\343[e\\275t\\006=\\232\\340\\203e\\213\\312=\\270\\210\\235\\222\\024\\214
deb13622bb9de1dd88a6b04d2542fbd0	\\225W\\210]\\016<\\330]%\\350(\\207\\336\\336\\347\\312\\333\\355\\327\\212q\\001g\\316F\\316\\3126\\200\\357p\\205
deb13622bb9de1dd88a6b04d2542fbd0	\\304\\270\\321\\002\\342e6\\240,\\253\\211\\202\\263'\\325\\301\\254\\217\\266d&\\342\\002oSl\\253Fo\\351\\355\\377
deb13622bb9de1dd88a6b04d2542fbd0	KAP\\232\\264\\210\\353\\003\\310\\031,\\224\\244\\006\\210\\035\\361\\310\\265\\240?\\327M\\275\\212\\003\\320\\226p\\272`e
\.


--
-- Data for Name: session_clients; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.session_clients (session_id, client_id) FROM stdin;
12cebd1be6bce6e34ec068b9cfddea39	guichet
537b8a544319ff5259bffcfb77bf1bc6	guichet
9ec305fab3a2844f1dd157cbbc29f2db	guichet
28e388166c2be16824a365ee73a76cac	guichet
dadd5145f9176a47eb502d0f2e8a20ae	guichet
2ec9f177cfd7498fb6a3c49e1e29bc34	guichet
9acbf15680024a2568511906ad705548	guichet
811a6362274b790f4cc9ccf9da1cc0ba	guichet
a798be656034b66fccb0bfadaf60480d	guichet
1ee70a4602c3e9f405d12d43218cd735	guichet
9ec305fab3a2844f1dd157cbbc29f2db	app
c135f9c89342b00116c8fc4965cc81b2	guichet
9ec305fab3a2844f1dd157cbbc29f2db	tv
2fbe4e6ca3866fc31bcf572fc140ebba	guichet
62ca3fe482208b5757db25ee80f09892	guichet
597665b8d32394e8011373fd66e7c883	guichet
25c2f751df4a6f7d3f23698f85deb95e	guichet
53c2ec4c2eb52fd0c98944f25f18330f	guichet
926882f5e5bfdab27a5c8a1bc953c8e4	guichet
926882f5e5bfdab27a5c8a1bc953c8e4	notified
5318ae07693ddd8b99f5cfab33aab2d1	notified
f2bfd46bd62e9faedf83e9c5221a06b7	guichet
\.


--
-- Data for Name: sessions; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.sessions (id, user_id, browser_hash, replaced_browser_hash, source_session, amr, address, user_agent, created_at, authenticated_at, chosen_at, last_seen_at, ends_at) FROM stdin;
12cebd1be6bce6e34ec068b9cfddea39	e3adac68e1f061e00c9a3d493ac6c81c	)\\3067=\\177B\\002\\3462\\323W>\\222\\320\\234\\033\\005\\355\\033\\304\\300xL\\221\\002\\367<\\373\\217\\310P\\024	\N	\N	pwd	127.0.0.1		1798102388354	1798102388354	1798102388354	1798102388354	1798131188354
537b8a544319ff5259bffcfb77bf1bc6	1714136002e743997c5fc52395c743fa	`3\\035\\377\\016Nn\\305\\270\\016\\321iI\\267\\032\\011\\220\\214TC}\\317@\\326\\007q\\250\\303Ss\\313\\264	\N	\N	pwd	127.0.0.1		1798102388767	1798102388767	1798102388767	1798102388767	1798131188767
9ec305fab3a2844f1dd157cbbc29f2db	1714136002e743997c5fc52395c743fa	Y"\\3157Q4\\351)\\376~\\205\\304\\012;\\201\\365\\205\\324\\233\\241W\\254\\343\\361A#y\\230}.\\032\\337	]L\\370\\226\\306\\321\\263\\254\\317'\\371$\\316&\\307\\270qV\\330\\270s\\031\\217\\011\\352\\006\\330\\027\\304]-\\233	\N	pwd otp mfa	127.0.0.1		1798102389156	1798102389156	1798102389482	1798102389482	1798131189482
28e388166c2be16824a365ee73a76cac	1714136002e743997c5fc52395c743fa	B\\207\\037~sp\\223\\320\\242\\313\\222\\346c\\3132\\344B{v\\012\\347\\233Y\\356\\303b\\334'\\217\\021}\\366	\N	\N	pwd otp mfa	127.0.0.1		1798102389847	1798102389847	1798102389847	1798102389847	1798131189847
dadd5145f9176a47eb502d0f2e8a20ae	1714136002e743997c5fc52395c743fa	\\372\\374\\022\\003qCpJ\\030\\250\\307.\\366\\\\R\\030!#'&\\204\\205\\207\\004\\357\\244\\325l\\367\\324&\\220	\N	\N	pwd otp mfa	127.0.0.1		1798102390139	1798102390139	1798102390139	1798102390139	1798131190139
2ec9f177cfd7498fb6a3c49e1e29bc34	3f1cb523a52d97c644f1dc5d767edcdf	\\322\\323\\237(\\240\\230.U\\214\\011\\327\\347\\002\\016\\2550C\\323|L\\257p\\356:\\326\\2765\\360\\332\\267\\312\\004	\N	\N	pwd	127.0.0.1		1798102390637	1798102390637	1798102390637	1798102390637	1798131190637
9acbf15680024a2568511906ad705548	c5968ba04b864d4f3edba72234c8eb0c	\\222J\\006\\226\\322\\340\\220\\020\\327u\\206\\3144\\244\\345+\\211h\\241zJ\\026v\\030h<\\007\\377e#\\200 	\\000\\313\\324\\023\\327h\\377\\267.BR\\025&\\367rM\\376+B%\\266\\376\\257\\273\\370\\337\\357r\\227\\341"R	\N	pwd pop mfa	127.0.0.1		1798102391073	1798102391073	1798102391464	1798102391464	1798131191464
811a6362274b790f4cc9ccf9da1cc0ba	c5968ba04b864d4f3edba72234c8eb0c	\\340\\251@x\\222\\220&*[-\\207\\253\\267\\006\\225\\334\\300\\335\\3254\\014\\344\\342\\352\\347\\0072\\256\\207\\254\\265\\275	\N	\N	pop mfa	127.0.0.1		1798102391640	1798102391640	1798102391640	1798102391640	1798131191640
a798be656034b66fccb0bfadaf60480d	c13fda5b12cb8c77fcd070baf50538ff	{!\\311\\271|\\247ccs\\337\\253@\\177e\\012\\257\\031\\233\\350?\\245\\311X\\212L\\326\\335\\310\\360v#\\311	\N	\N	pwd	127.0.0.1		1798102391836	1798102391836	1798102391836	1798102391836	1798131191836
1ee70a4602c3e9f405d12d43218cd735	bdd37908ba9ae8a95e072ba826ff0484	Q\\351\\001\\2744\\315\\016\\334\\031\\306\\242$\\360\\322\\2128\\333\\335\\344\\023Pod\\213\\311\\315\\212\\033\\037Ki\\255	\N	\N	pwd	127.0.0.1		1798102392383	1798102392383	1798102392383	1798102392383	1798131192383
c135f9c89342b00116c8fc4965cc81b2	bdd37908ba9ae8a95e072ba826ff0484	Q\\003/"V\\350aA\\322'v\\\\\\026\\3379\\330\\317FB\\254\\243.\\230V\\251|\\361\\256y\\335\\322\\320	\N	\N	pwd	127.0.0.1		1798102393401	1798102393401	1798102393401	1798102393401	1798131193401
2fbe4e6ca3866fc31bcf572fc140ebba	bdd37908ba9ae8a95e072ba826ff0484	\\005\\022\\352IOB\\233\\234\\221\\323P\\345\\206\\254\\376+\\345:~\\203&\\356\\312\\251\\207\\354\\262\\334\\240T\\025l	\N	\N	pwd	127.0.0.1		1798102394222	1798102394222	1798102394222	1798102394222	1798131194222
62ca3fe482208b5757db25ee80f09892	bdd37908ba9ae8a95e072ba826ff0484	\\253\\242\\250\\314"\\237\\306\\017\\337\\234:\\212\\317Cn*\\275\\375^\\300#\\217\\014\\362\\035)\\316.\\310c7\\227	\N	\N	pwd	127.0.0.1		1798102394631	1798102394631	1798102394631	1798102394631	1798131194631
597665b8d32394e8011373fd66e7c883	bdd37908ba9ae8a95e072ba826ff0484	\\016\\013C\\030X}\\216Y`\\231/k\\373\\273e\\240R\\237\\247)R~g\\363\\312|vi\\264+\\025\\003	\N	\N	pwd	127.0.0.1		1798102394928	1798102394928	1798102394928	1798102394928	1798131194928
25c2f751df4a6f7d3f23698f85deb95e	deb13622bb9de1dd88a6b04d2542fbd0	e\\022\\370dSq\\0264R2\\277yY{\\212\\265{\\251Sw\\025\\036\\3051\\316\\361\\303EE\\336\\204\\212	\\007V\\314?[\\213\\2154@&\\002\\2104E\\004\\275\\356\\257\\360\\354\\023\\312o-\\235G\\011\\001\\242F\\006\\307	\N	pwd otp mfa	127.0.0.1		1798102395164	1798102395164	1798102395402	1798102395402	1798131195402
53c2ec4c2eb52fd0c98944f25f18330f	c436046431b6a576d90b635d7f562ffd	=\\373\\230\\375%)u\\205\\233\\347\\037Q1\\3158\\313\\201\\013:J`\\003\\253L\\021\\241\\317ny!\\230\\317	\N	one	fed	127.0.0.1		1798102396681	1798102396681	1798102396681	1798102396681	1798131196681
926882f5e5bfdab27a5c8a1bc953c8e4	bdd37908ba9ae8a95e072ba826ff0484	Z\\236n\\276\\027\\030F+\\252\\353\\265W\\011\\360\\016\\341\\375\\3464\\007\\305\\013\\360\\000s(\\340w\\351l\\227\\362	b\\307\\313c\\341toJ)\\334?\\257\\266\\254r^\\260\\324Z\\306\\367\\024i\\021^\\330<\\245u\\255\\227\\010	\N	pwd	127.0.0.1		1798102397274	1798102397274	1798102397274	1798102397274	1798131197274
5318ae07693ddd8b99f5cfab33aab2d1	35c5ee3e06159034ee4640f9d4b7098a	Z\\236n\\276\\027\\030F+\\252\\353\\265W\\011\\360\\016\\341\\375\\3464\\007\\305\\013\\360\\000s(\\340w\\351l\\227\\362	\N	\N	pwd	127.0.0.1		1798102397494	1798102397494	1798102397494	1798102397494	1798131197494
f2bfd46bd62e9faedf83e9c5221a06b7	35c5ee3e06159034ee4640f9d4b7098a	\\207U\\333i\\027I\\343\\304V\\254b\\200\\300\\330_\\215m\\254\\274\\216_?\\306\\264\\311\\334\\331_\\257\\375\\337\\015	\N	\N	pwd	127.0.0.1		1798102398238	1798102398238	1798102398238	1798102398238	1798131198238
\.


--
-- Data for Name: signing_keys; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.signing_keys (id, algorithm, public_jwk, sealed_private_key, created_at, activated_at, retired_at) FROM stdin;
Cruzw-MNnQ6-YZ34VAdsixVxH6RsPYt-Q2SFq3BwU38	RS256	{"use":"sig","alg":"RS256","kid":"Cruzw-MNnQ6-YZ34VAdsixVxH6RsPYt-Q2SFq3BwU38","kty":"RSA","n":"qwW_rveo9t2F644PGkvfLAfQ5VxMzjUsQrAVUVFQT_QQm9Ncs8h6eETCWzz5ZoBerig06xCzAzcoESXYEWo5oKSQHbdSzKvq9Ers91r_EA2Pwre9qp3oVHm1rsnM-lGOxKQs29V_V4J40NDYjN84GZoDQ5mtK3txSsjkpucmgwYxnousW0hVFHFX3r0-EpLZpkGNfFgwBK_dYjHYnMtiZbpAtYaLNOmU44-q-wW0u4cFtaI7AC6vFFahljZrW-LH87dmAj9Ul2lV6z-OcYktqJJP_HtDHJo9QE7pNivyMz0NnfDj2aooyzRa_ff4ix66syySNXmHvFQsNOu7Xd9otQ","e":"AQAB"}	\N	1798102377423	1798102377423	1798102397707
HJwF_AkDP-Ams1jt_x1Qjh3Xa5DHAw_wQQwdqjdzr9E	ES256	{"use":"sig","alg":"ES256","kid":"HJwF_AkDP-Ams1jt_x1Qjh3Xa5DHAw_wQQwdqjdzr9E","kty":"EC","crv":"P-256","x":"azdes0Bqgpuv8ApweecUhn-DOIRy798RrZl6ghUoHmE","y":"01GozqJUKMoTiRvxe-AG1Nj-ilXZwhmj6KTfM6VwlW4"}	\N	1798102377423	1798102377423	1798102397707
Gh0IqmrEE1ezB1YdCza58uqddVD-df7gZLu37RsNZMc	RS256	{"use":"sig","alg":"RS256","kid":"Gh0IqmrEE1ezB1YdCza58uqddVD-df7gZLu37RsNZMc","kty":"RSA","n":"5Hjv5OpA987nm7jVBibQjACKMZE9oOzVPaA9Mykp6RZZmZ_RHsgaX6Xj_LTXNpXN8ze_nxQ920HwjLAjaQ4an6_mQb8Rt3qaEaEPppAPCb6ngSF0koMvsR7VVDJ6GBIiRhH5WPWu9daNaEORQBaYMJaUPA8qukipDw2lwEokRkbolNkCD9ZS1m9dnZ7guJC5LnVsMXRb5-cXDgcBjMiwvA-2xF6wDwYyKF-kZoLXvG-HWUTCamgAGOQj_2ejbQcLV5njaLDkBIrRUXP1hST4AV14UTj653vTJvw1SkLDixHi8e8EOend-4hnj1PyhVyg7w2eIHPgp0DI7r4SOc2L9Q","e":"AQAB"}	S\\225S\\351\\0170\\323z\\226,\\300F\\272\\262\\037\\230hS\\320\\302\\354t\\226cz\\005b\\220FP\\242jE\\210l\\2471c\\331\\374=\\311\\276\\254D^\\037\\323^\\2326#\\332\\363\\251\\003+\\364\\016\\222\\326\\233w\\333\\341]\\345\\364\\246\\377\\372r\\257\\005\\371\\207zIn\\366\\302\\263\\017'w\\266\\32510\\341\\263\\315\\300\\225\\341\\254\\221\\364r\\2332L\\367\\335\\271\\335\\011X\\333\\254\\260\\225\\3366\\024\\0376\\035\\375\\010Z\\300$\\351\\354g\\262^2\\327x\\031v\\226\\357\\204A>\\217\\020`\\034Z\\311\\262\\031//\\\\Nt\\271\\257\\273\\201\\012\\303\\322\\311\\2674o\\344D\\363\\011LJ+\\006V\\270\\240*\\353\\364V\\315\\347\\343\\351\\033\\345e\\223\\247\\265h&:\\203\\021\\240_x\\367X\\372F\\315\\262hG\\236\\003\\311y\\303\\324\\256S\\316\\271\\265\\341?\\343\\024\\340\\225\\027\\022\\251\\344\\004[\\\\\\312\\271\\247\\244\\322\\204\\370~\\335Ku\\014\\242\\336\\212R\\303"\\341\\3671\\315\\000\\335\\371\\332Z@\\001X\\244\\011i\\264\\330M\\367\\241r6eH1\\035\\363\\000\\275\\230\\263j\\324\\015\\352W\\354H[\\335\\353\\277\\222\\023\\373V\\361\\225MP\\225\\221\\011_?XBTv\\361\\206EP\\240\\035\\266o\\033\\243v\\202*\\266Y\\212Z\\310\\361n*\\337a\\307\\013xn\\372G\\336\\211\\370a\\360@x\\306\\0002\\033hG\\005\\337\\027CL\\352\\2434\\015\\230j\\373\\350_U\\324\\234/\\242\\030\\261\\027r\\200d\\022N\\320\\033C\\300A?\\367\\031<\\204\\352\\343\\372\\334B\\224\\210c\\266\\0141\\266\\010\\360\\264\\302\\3374\\242\\200Y\\223\\232\\256\\246\\237A=jfID\\213\\027l\\212\\030\\252\\307\\367j\\017\\314\\250o\\340\\302>\\343}gS!\\024\\366q\\374\\346FX\\024\\004\\226a1\\251\\226\\311\\022\\337W\\355\\337\\366hS\\234\\216\\037(\\262\\014@U\\3000\\303[\\261\\377F\\337\\253.u\\244!\\233\\330\\021S\\330f{\\201\\311\\305m\\214\\037\\340\\256\\036\\363b\\036\\271\\342\\250|[\\222M\\316\\273\\215R\\345\\355\\212\\014\\243\\226\\361;\\317\\326\\357/\\023p\\012'\\353\\314]]\\247E\\377\\325 \\261\\265\\365\\014\\023\\211DN\\005\\201\\353\\367\\030X3\\371>\\253p\\341\\001\\021kX\\312\\260\\023\\357%\\\\\\355\\034\\304\\362\\334\\362\\036\\244}\\273r\\026\\356\\324\\255\\036\\321\\271\\204\\235\\327\\247x\\354\\257\\326\\005\\027Q\\331\\321\\307\\033\\247;\\236\\215\\014fn6L\\342\\377$I\\236}p+>C\\361/\\352{\\324\\222ai\\177\\250M\\256\\264\\213KW\\210\\367\\216\\353"i\\210os\\013\\266k6Q\\320\\224\\0150\\362#=\\323*#k\\231\\037T\\357F\\312N\\\\\\316^'\\302\\246\\355uRx\\265\\347T\\260-\\227\\012\\232H\\035\\237c\\250\\305T\\034\\2341\\235x*!"\\204\\227\\250:\\372c\\370\\366\\373\\277b\\037\\224\\001\\261\\265\\223\\274\\231\\333\\204\\011\\330\\2426\\210\\312\\177\\031\\011\\240\\346\\003\\324\\316\\201:\\2625+=\\377*\\246h\\201#\\215E\\001\\272\\321W\\030X\\347R\\345\\257\\243c\\327`I\\367R\\320\\302\\375C*\\215\\236\\213)\\036\\243\\357M\\007\\322\\335\\373O\\267\\237\\325\\314\\260\\234h\\262\\\\#\\313\\240\\372\\351\\354_\\217\\2776\\210!JcB'\\307\\331n\\262\\023QV5\\211\\203;\\025\\223f\\332\\321\\011\\351k\\301\\004z\\007\\271qe\\345\\216\\307\\016(\\367\\373'S\\311;\\354\\351\\363"e\\310\\225\\306\\270h\\313\\335\\304\\214cS'\\227\\215V\\330\\331\\2068\\263\\254\\343\\220G\\034\\255!\\316\\360*\\247\\243\\310\\2406?>\\305\\020\\343\\306\\032\\241d\\275\\350\\300\\015 K m/\\030]R[\\305/\\356\\323x\\330\\177\\0345M\\2766i\\342Gzw\\364\\035\\026\\236Q\\275\\371\\214"ma\\355\\374,\\362\\276\\374u?\\223$\\261*\\232\\235\\323\\015\\025#gv\\304@\\026\\267-"\\327K]\\237\\2029\\037\\373\\205\\260\\247\\366\\271$\\335@vq==\\301\\205\\305>\\206\\236<\\231\\361\\360\\372J\\\\\\355\\304e\\301HU\\270Z\\020\\015\\024/\\264\\007\\201\\307\\320\\330\\365U 'S\\033l\\3434%y\\035\\334P\\320\\213\\330\\365\\375\\363]\\243J\\015\\216\\310\\036\\033\\374m/\\023\\271\\270"N\\336\\251"\\213\\022\\253\\331\\350\\006\\245\\035\\004\\221\\233\\227\\203\\002$\\332\\015\\203\\240\\336T)>\\257\\216Q^\\370\\314\\311\\211}v\\343T\\321!<\\034\\356w\\037\\321D\\177\\242\\035\\346\\026\\312\\211)\\241\\200\\311\\023R\\242\\356E\\263U\\307\\256\\216\\325\\230\\027\\036\\015W#\\0306\\330\\267\\344.@\\303X\\031G\\012u\\305\\341\\215\\224\\0071\\013zI\\001l\\244x:"I)zS\\352\\335\\255Q\\311"w\\366Qg}\\222Q\\212\\357\\0244>\\030\\2632>\\246\\200d8\\\\ \\256q4\\305\\375+;\\210C\\217T\\2737f3\\036\\033rp\\265\\265\\333q\\272\\276W\\201F\\250w3KY\\027z\\0345zn\\205\\241\\253\\246u\\252 \\275\\211\\320l\\012\\250@Q\\305\\026\\361b\\005\\267\\341\\275f	1798102377423	1798102397707	\N
XOarCHmHR3rI6zvVx3wB0UPb105Hig05OTHCxGgOgBU	ES256	{"use":"sig","alg":"ES256","kid":"XOarCHmHR3rI6zvVx3wB0UPb105Hig05OTHCxGgOgBU","kty":"EC","crv":"P-256","x":"tmMdFij9bXJPrXBpBJXXcHUmuf6yxP6cZbcOrph5ju0","y":"rAOrwkqPPXJ_ieaDdrR0CRP74xQMleZeuB0XtAZDTC0"}	\\325\\376\\327\\034\\304\\233=\\377\\\\\\004=J\\336ph\\343R\\265\\024\\257\\360\\3732^\\232\\030*\\260\\245\\373\\216kQ\\037\\202P\\305\\323\\224\\370m1(\\\\1\\\\c\\306\\244O\\222\\340\\244\\212d\\220`\\360$9\\206~c\\253A\\004\\221J\\002N\\326\\340\\212\\010\\312)VV3\\257\\273\\374~\\211\\237\\313\\371u4*[\\272/\\300O\\214\\202\\361\\252$\\371b\\262\\341=\\320\\363\\374\\243\\001\\342\\304\\272\\003s\\3247\\025\\272'B\\320AR\\311@\\023\\320H\\332\\025\\372\\004(zu\\224\\267\\333{\\202k\\022\\260\\001\\232H\\031\\3240\\035\\363v\\010\\373&\\244?\\301\\270G\\373d\\314\\231\\000	1798102377423	1798102397707	\N
_dhiOw5cr2w1OeMAlBq4SyO_r8O1Tc2TTR0iM-63icc	RS256	{"use":"sig","alg":"RS256","kid":"_dhiOw5cr2w1OeMAlBq4SyO_r8O1Tc2TTR0iM-63icc","kty":"RSA","n":"uJlDkYKDVH5guxhu2hjnQN4UxMMh3syFHmrFJ2UFNxWFW-6mj7GtJa_-hdYlrbfnmULBkgerO2tCNw33Y1yJaVivT-HOBdgtsIYWjjmYyYXT5fIqmROEtEwl77IC0ejLLkExQR7bQoAamLUqfH6RV4tsby3xzxvOVwfKgn4pXYDWv7sMG8gLyVSipsIMmx7-8OPrlBzlm4GJtq33fGzZUP-SjCS0Ndm2wXloQrB2v_h2WwYVTkzM3qTfD7EAEULshI_7IevuvNOp6zrEtYzfNF_9P_t3R9KyqPHX-Tn050SToeXctTY6MsrJXYdLyPrRoE-di6sHYev5pj3QlzLaoQ","e":"AQAB"}	\\177UDE\\370K:\\373\\216\\200BK\\3538\\317\\233\\211\\352\\372\\177O\\376\\027X:\\000\\244ok\\244\\012\\264\\334\\016@Z]z\\253k\\016O\\227\\277\\230\\306\\323\\224\\357\\211=G,#\\270+1n\\030\\231x\\204\\341^6\\206<\\273m\\313\\262\\257\\303Y_\\252\\327\\203\\342Pqr8\\013\\356b5^\\211A\\221\\330\\235O\\221\\310 \\212\\177\\216xtHg\\030\\317\\227E\\376\\010"\\315\\213m\\030\\032\\251\\221{\\332\\311^X\\314\\317\\314\\021\\255nG!\\035\\314\\322\\001\\360 \\235o\\013\\032\\306yR\\316\\256\\306c\\241=74\\033\\236\\325D\\236\\005,\\357\\337\\234\\251\\305t/\\247<\\036V[\\250\\255\\227\\341\\034vHq\\256(\\275\\217\\265\\254\\307\\344\\214\\301\\010e\\376lv8\\255\\016\\325w\\022\\215B|\\261\\024\\022/\\273P\\263l\\213H\\376\\250y^\\311\\236\\354\\352v\\037\\374\\366\\353t\\200\\235yS\\332\\260j\\313\\365};{,1~C\\234\\014MF+\\222<\\304I\\037\\376\\031\\231\\212g\\220\\032\\206\\244C\\3178q\\275a\\204\\347\\246C(\\265\\264%\\312/\\234\\034\\017\\213<\\321D\\217\\315\\230J\\231}\\252vL)\\211\\245\\371\\341\\376\\250\\210\\013\\253l\\340\\037\\254%\\305\\350\\270BA7+Qck$)>K|7\\256\\214\\342\\204\\243\\274^\\257\\263\\021'P\\323p\\225)1\\272\\223\\376\\311d/?\\3171\\037\\312\\372\\227\\353k`[\\363|0\\262e\\245fh\\304\\371\\215\\255BK\\226JH\\013J\\207\\373\\177S\\303\\001\\234\\222]\\270\\022\\020\\257\\357\\317<\\031\\365\\331\\014\\225rD\\234;\\310\\343K\\365T/\\301\\205+\\353\\356+\\343\\362\\212\\011\\212\\223qb\\256v\\355+\\320r*\\3504\\261\\3308t\\007?\\324\\260\\333\\355\\230\\344\\005\\333\\206u3\\331\\032\\255\\276h\\335\\352*5\\333\\345\\346\\223\\001d\\263\\270j\\317|\\254\\273TKYk\\301\\201\\225\\356~\\242\\261\\241\\032*\\236G:\\356\\237G\\266\\365\\246\\357rT\\335\\0132O\\035\\332\\273:3#\\354\\004S\\363\\366zg\\0236\\262/\\203\\200D\\002`\\342\\346Q\\266\\326\\361\\352\\275\\342\\360\\002\\031\\036\\303\\300HZ\\001\\212lu7\\217\\025\\252?q\\274\\264Vr#\\317\\022\\345e\\253\\360\\256\\314\\331\\276\\223\\371>6\\240XqKX\\\\V\\007\\265@\\005W\\323\\2013-\\323\\334\\340\\341\\264\\226\\273\\340\\345\\267\\300\\315\\362\\323\\241\\246\\314\\335ew\\243\\233W\\000#\\022xn\\363\\322\\363h\\366qy\\334\\032\\332\\261\\306\\035\\310\\206!-\\274\\265s\\036\\3738\\352\\233\\351\\227:E\\216\\012\\323\\205\\314c\\004\\215\\362J\\027\\216\\321\\000\\036?\\026\\214\\354\\363\\356\\3443\\224\\322\\013w\\310#\\232\\366f\\037\\204\\011Q\\370\\237T\\303\\261\\376\\340q\\275\\177\\337\\361\\334\\011\\007+\\234\\204n{G\\371\\363G\\363\\271i\\210W\\220;\\223\\365k\\310\\322\\255R\\245@>\\241\\364\\267\\240J\\333\\300\\200\\223\\317\\332(=P\\375\\022{t\\240/*c\\327\\211\\356\\237C\\035\\323\\335\\221\\253 B\\005\\031\\360\\363\\301\\370\\216mpBVs6\\032\\374\\364\\267\\216TY\\201\\322\\235\\035b;\\200\\200\\023\\003\\235\\\\<\\374\\317\\255\\314\\220\\205G\\254O\\321\\362.\\341=\\263\\250\\301\\254\\234\\364\\226\\247\\254+\\331\\242\\006\\231\\357V\\273\\332e\\275\\344)\\203D#W\\311f\\235\\011\\236\\016\\325\\321\\020\\275#o\\024\\231PG\\374\\337S\\031 Y=\\363\\346\\027%\\367=\\022m\\243\\362\\311\\034\\265\\3249z\\217K\\035\\226\\032\\307\\265l\\276^\\336\\006C\\032\\344 u\\305\\254Z\\243\\020A\\301\\335A\\233\\224\\016\\250Q\\006*\\363\\314\\216w\\342\\241gC\\016\\037\\342\\301z\\316\\202SC\\215\\326\\373d&\\250\\320\\203\\342\\320K\\240\\030\\377\\371\\031\\006\\031\\271\\220\\035\\225\\364\\331R\\006\\301Aa\\201\\322?\\350\\277\\276\\302\\374\\021\\203\\260\\007\\3525\\245;\\210\\024p\\212\\2166\\340\\361a\\304:6"\\247\\255\\260\\232\\373V\\005H\\020\\003Lg\\322\\026\\221W\\275\\352ZT+\\375\\320'\\031\\343\\361\\033,\\024Nn\\200\\207\\004_\\311\\317\\274>\\366@\\227]\\273\\350\\357\\326N\\265\\2517\\313\\254'\\012x';\\240DA{F\\037q\\023\\304{\\3325\\332\\272\\271\\253\\241\\243=R\\272\\246a-\\032m{\\355pB5L\\346\\031\\203\\227\\015\\231C\\205~+w\\367\\002\\216\\261q;\\214\\221Q*$0\\203G\\364\\013]\\330\\272\\365\\236w\\365\\306\\255\\312\\273;\\215[g\\312\\266\\360\\342^\\243\\305\\255s\\370\\253n\\330\\314R`=\\266\\341\\017X\\330\\222@,O/4\\3244\\243\\366\\255\\240\\310\\206\\256x13\\252Mc\\236\\261\\204u\\031\\360\\271Y\\035'\\315\\005\\244\\340\\274\\303u)\\300\\357.\\210\\034\\0046\\323J\\234\\377\\203Rj\\254){n|C\\205\\274\\323\\255\\335\\016\\312\\262M\\324*\\357\\233\\267y\\203}g\\254\\005\\260\\214\\346\\342g\\306f}\\312R\\262\\267(\\031\\257em\\344\\335+\\330\\311p\\201i\\274o\\334\\245+\\021\\355\\224\\346\\360c\\013J	1798102397707	\N	\N
SnmfIcscDViWJiGii4LOtdJWMqFWNPwdvbmT37fpZFQ	ES256	{"use":"sig","alg":"ES256","kid":"SnmfIcscDViWJiGii4LOtdJWMqFWNPwdvbmT37fpZFQ","kty":"EC","crv":"P-256","x":"NB3HpMStMMUxKItSRKMbdJnP_s2G1DIhL77xpE2EK9I","y":"radiO0w_LrqiakuYzuQB24zP7ULcWE6HwZtZi1ej0HA"}	\\225\\244>\\335\\223\\226\\332\\272\\236U\\315\\367\\354?\\012\\212\\224c\\030?D\\351\\223VB\\237\\036\\356xi7\\316\\306D\\273U]\\220n[\\035\\362x\\027\\253\\356`\\037\\300\\306\\316\\036\\217\\304&\\233\\033\\2521M$\\327\\360\\240\\231\\206m\\277d\\323$\\355\\205\\305\\343\\366h<\\001R\\264\\217\\257\\2741\\335\\316\\007\\373\\214\\347\\254H(x\\2179@\\022q.\\212\\032U\\2708\\024Va\\314\\037\\317\\247\\000&s\\025J\\365\\250s"\\247\\212\\273l\\031\\346\\313*_V\\221\\177\\376\\246\\036\\002\\232\\325n\\262\\035\\364\\365\\261\\370\\307\\354MP\\305P\\360NZ@w\\370)Z\\030g\\003_ 	1798102397707	\N	\N
\.


--
-- Data for Name: tokens; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.tokens (hash, kind, grant_id, scope, created_at, expires_at, used_at) FROM stdin;
\\222T\\262\\277\\234]\\304\\223\\353\\243I\\325\\032\\224\\010\\314\\202-c\\320e\\033?Z\\230V\\311\\377\\320\\347p\\326	access	86a33945a8f3dab54666147f4268b3bf	openid profile email groups offline_access reports	1798102392927	1798105992927	\N
!\\266C\\346\\242\\225iVN\\222\\261*_\\316\\213\\314.\\355O\\354\\275\\247wq\\353d\\240P@k\\010%	id	86a33945a8f3dab54666147f4268b3bf	openid profile email groups offline_access reports	1798102392927	1798105992927	\N
\\271\\215\\330E=\\240\\373\\337\\350\\256L\\340\\361\\020\\007\\275\\024\\266\\343\\364{\\204\\332I\\027\\222\\373\\0122@jF	refresh	86a33945a8f3dab54666147f4268b3bf	openid profile email groups offline_access reports	1798102392927	1800694392927	1798102392981
\\201\\205\\006\\240\\2673\\247\\225T\\377u\\320\\306\\340Ah\\354\\244~\\220\\261\\213\\212\\367\\031=u2\\0003i\\024	access	86a33945a8f3dab54666147f4268b3bf	openid profile email groups offline_access reports	1798102392981	1798105992981	\N
\\376\\322\\350e\\221\\306\\037\\034Yt\\323F`J=\\023\\307\\365?.?K)v\\341\\265G\\014\\331\\251uJ	refresh	86a33945a8f3dab54666147f4268b3bf	openid profile email groups offline_access reports	1798102392981	1800694392981	\N
Z\\232\\244\\355\\214'\\331\\264\\335(SH\\220N\\377\\361\\004\\350t\\233\\240\\031\\214\\300\\003\\270\\323o\\023\\307\\033\\024	id	86a33945a8f3dab54666147f4268b3bf	openid profile email groups offline_access reports	1798102392981	1798105992981	\N
\\003`\\216\\274\\317A\\366x\\330g\\355\\2178\\317\\035\\033\\2064/y\\035\\202\\260\\305\\203"\\215\\220Y\\326\\007\\272	access	64f60d41123f8981f49dd413fdf07ac8	reports	1798102393052	1798105993052	\N
ef-\\325\\305gE\\336\\225\\232@i\\315d$\\266(b\\252\\020\\\\\\005\\2732?\\227}\\362\\225\\315s\\274	access	c513e0887ca6940f301dba87b33dab99	openid	1798102393196	1798105993196	\N
\\2653\\300\\266yl\\011\\023\\304\\001Bd\\266\\313\\246\\326\\264\\0100\\005#\\377*\\257f\\325r\\015M\\223\\343\\250	id	c513e0887ca6940f301dba87b33dab99	openid	1798102393196	1798105993196	\N
\\025\\222\\333jA\\247lu\\201\\210a\\211\\317\\350\\352\\321J\\310\\356\\035\\006\\312v\\363>\\337\\3702m\\210\\007\\245	access	475440184879d5db3f3a03405e57857d		1798102394141	1798105994141	\N
\\265\\033\\015\\320\\213\\236\\333\\217\\275\\242\\317\\326\\251A+TCD\\2753o\\372R\\177\\001\\235\\212QH\\261k\\202	access	3af846896a71dacfea69334481d27461	openid	1798102397444	1798105997444	\N
:\\225\\000\\235\\373\\242\\240\\242\\345\\344\\320&\\3760QD\\342\\244\\364\\311j\\030\\3056\\302B\\347\\303\\011\\315 \\265	id	3af846896a71dacfea69334481d27461	openid	1798102397444	1798105997444	\N
\.


--
-- Data for Name: turns; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.turns (work, free_at) FROM stdin;
read provider:own	1798105618241
read directory:corp	1798102399200
\.


--
-- Data for Name: used_assertions; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.used_assertions (hash, expires_at) FROM stdin;
\\256\\027\\031\\204\\\\\\306\\004\\002\\254\\017\\363QN\\335^5\\3402\\360o\\012I\\201Kz\\217Z\\034\\355\\275a\\337	1798105991591
}\\337\\002\\374\\2207:\\342\\310\\222eS;\\363\\362\\363\\212*\\373\\257\\371\\035as\\272~\\015\\231a\\376\\371\\332	1798103054000
\.


--
-- Data for Name: users; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.users (id, name, folded_name, password_hash, disabled, email, folded_email, display_name, search_text, claims, created_at, updated_at) FROM stdin;
c5968ba04b864d4f3edba72234c8eb0c	bob	bob	$argon2id$v=19$m=19456,t=2,p=1$9BwJ0Ezo1rYD/aVBw4bJrA$BZMvXsb0hNQ/qi2pek+ZqAVJ1Y7WFzwsDnZPRSvr22c	0	\N	\N	\N	bob	{}	1798102380361	1798102380361
1714136002e743997c5fc52395c743fa	alice	alice	$argon2id$v=19$m=19456,t=2,p=1$r6CofWh9A+CqeFa/lQn7qQ$xex++k08hSvTklsJKMKfCKx/76/K1XBbL5mFzQCRQkE	0	alice@example.com	alice@example.com	Alice Liddell	alice\nalice@example.com\nalice liddell	{"staff_number":"42"}	1798102379237	1798102381449
bdd37908ba9ae8a95e072ba826ff0484	fred	fred	$argon2id$v=19$m=19456,t=2,p=1$xf705P5ldeoW6gxtwefD3w$C+7X4aV4gVSo+FunO23BWuq796gr5bmYFvSXsIrdhkE	0	\N	\N	\N	fred	{}	1798102383022	1798102383022
35c5ee3e06159034ee4640f9d4b7098a	luke	luke	$argon2id$v=19$m=19456,t=2,p=1$KJwJkhAqtk6ZkV0I2mWJIw$/Y7TrlDpQFob09NWAhmv4RppQr5cgGvAX+XYjYq59Xw	0	\N	\N	\N	luke	{}	1798102383938	1798102383938
c13fda5b12cb8c77fcd070baf50538ff	pia	pia	$argon2id$v=19$m=19456,t=2,p=1$HFOuQFHd1qzQnM9rBL12xQ$FqfuuUWxjRzohk/YI4sv4yx6v0j6I41PrjxdCoz6rCU	0	\N	\N	\N	pia	{}	1798102384496	1798102384496
06a1c9e767e5150b9ffe4a6d41a54beb	rita	rita	$argon2id$v=19$m=19456,t=2,p=1$vSlJm7CITjnpCMu9DyZoTg$znxkNKFFiI3VAVJqcYZ1opQHIuZ1gb/EX5Q+xl8ICUs	0	\N	\N	\N	rita	{}	1798102385185	1798102385185
3f1cb523a52d97c644f1dc5d767edcdf	sam	sam	$argon2id$v=19$m=19456,t=2,p=1$W0B6A+bUHZUmvLGc3M3f7g$7OWg1TeFFvCxR56fdMwBn8/s6XwH4rgguxMsNctOc1Q	0	\N	\N	\N	sam	{}	1798102385906	1798102385906
38886cbc044676807b92ec533e74cbd8	dora	dora	$argon2id$v=19$m=19456,t=2,p=1$JfTQ2JLHEtqo0UG7Q4zqWw$R7Ph8/iV89rE9/0WJamkqheeIx7j2/o5e6326Nt7mkE	1	\N	\N	\N	dora	{}	1798102382001	1798102382001
c35cbde299f89fe8ac3d2639ffda4ecd	ivan	ivan	\N	0	\N	\N	\N	ivan	{}	1798102386931	1798102386931
0b69fccb15a4b9d75fbae51abb209137	imported-apr1	imported-apr1	imported:$apr1$WTe8JtnW$nPl6pz3YvJZB1LdLVZno8/	0	\N	\N	\N	imported-apr1	{}	1798102387916	1798102387916
1c8b5c71712144c47aae34bee1118067	imported-argon2	imported-argon2	imported:$argon2id$v=19$m=4096,t=3,p=4$c2l4dGVlbiBieXRlIHNhbA$B9ZCGFKfVakNZHStIRWCMFW6b0vaMBJz59WTcurrgyE	0	\N	\N	\N	imported-argon2	{}	1798102387916	1798102387916
2786b1aba781c25491d266101b3fee6a	imported-bcrypt	imported-bcrypt	imported:$2y$05$nKjBsrjiTePLGZLCJqVUN.OQuWsa02j6eSt0yB1mM5CgGokl4Z/2m	0	\N	\N	\N	imported-bcrypt	{}	1798102387916	1798102387916
40cd4e7b9b0767181ec7b706685545a2	imported-des	imported-des	imported:d6KgFaTbRuLEo	0	\N	\N	\N	imported-des	{}	1798102387916	1798102387916
4311bf8548a3eab94fb34bf01773ae10	imported-md5	imported-md5	imported:$1$EN8cZZXV$PTo6GM6cXvsRs2uHKLyW41	0	\N	\N	\N	imported-md5	{}	1798102387916	1798102387916
62e15856021ba9ccc00f21d1e07ed0bb	imported-sha1	imported-sha1	imported:{SHA}mN7MYuzjmaIu0w1JDvMzvn/ec4U=	0	\N	\N	\N	imported-sha1	{}	1798102387916	1798102387916
6e8c1987523961d5da5003e28027cb4e	imported-salted-sha1	imported-salted-sha1	imported:{SSHA}rNcJKrDKu3F2cjvQngunhSRm766katKI	0	\N	\N	\N	imported-salted-sha1	{}	1798102387916	1798102387916
721107c8fa2beed509dc113a3ce21f52	imported-sha256	imported-sha256	imported:$5$rounds=1000$P/6lnpk2aNWjb5lB$qS2XgWEI/Cr3/ewd8FWOWSWcBv5nRYxo/LISmfhs49C	0	\N	\N	\N	imported-sha256	{}	1798102387916	1798102387916
7c3d6bc34993fe2fc5a48a2dc7711e16	imported-sha512	imported-sha512	imported:$6$9/S402.3SHtLgAZg$ekTXq83RBvFiTyti3BxiEwTX77HyRUiEnWB/7CrkW5S.NVu9tkQnjij9ZDuF7NiUncl.uTAJnalHzed88qXp60	0	\N	\N	\N	imported-sha512	{}	1798102387916	1798102387916
e3adac68e1f061e00c9a3d493ac6c81c	imported-and-upgraded	imported-and-upgraded	$argon2id$v=19$m=19456,t=2,p=1$zvx0+vVKHQRt1QiJN65bjg$gQIsumILH/4DPW8zdR4XFgg/t0ZjAp4ZhNnCTWhkfEU:DES	0	\N	\N	\N	imported-and-upgraded	{}	1798102387916	1798102387916
deb13622bb9de1dd88a6b04d2542fbd0	carol	carol	\N	0	carol@example.test	carol@example.test	carol in full	carol\ncarol@example.test\ncarol in full	{"staff_number":"7"}	1798102395164	1798102395164
73ac0867925b4b387fa442edf4d81b5e	dave	dave	\N	2	\N	\N	dave in full	dave\ndave in full	{}	1798102395700	1798102395700
c436046431b6a576d90b635d7f562ffd	erin@example.test	erin@example.test	\N	0	erin@example.test	erin@example.test	\N	erin@example.test\nerin@example.test	{"email_verified":true,"staff_number":"9"}	1798102396681	1798102396681
\.


--
-- Name: acme_accounts acme_accounts_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.acme_accounts
    ADD CONSTRAINT acme_accounts_pkey PRIMARY KEY (directory);


--
-- Name: acme_certificates acme_certificates_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.acme_certificates
    ADD CONSTRAINT acme_certificates_pkey PRIMARY KEY (directory, host);


--
-- Name: audit audit_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);


--
-- Name: changes changes_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (seq);


--
-- Name: codes codes_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.codes
    ADD CONSTRAINT codes_pkey PRIMARY KEY (hash);


--
-- Name: consents consents_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.consents
    ADD CONSTRAINT consents_pkey PRIMARY KEY (user_id, client_id, item);


--
-- Name: credentials credentials_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.credentials
    ADD CONSTRAINT credentials_pkey PRIMARY KEY (user_id, app);


--
-- Name: device_requests device_requests_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.device_requests
    ADD CONSTRAINT device_requests_pkey PRIMARY KEY (hash);


--
-- Name: device_requests device_requests_user_code_hash_key; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.device_requests
    ADD CONSTRAINT device_requests_user_code_hash_key UNIQUE (user_code_hash);


--
-- Name: factors factors_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.factors
    ADD CONSTRAINT factors_pkey PRIMARY KEY (id);


--
-- Name: grants grants_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.grants
    ADD CONSTRAINT grants_pkey PRIMARY KEY (id);


--
-- Name: guesses guesses_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.guesses
    ADD CONSTRAINT guesses_pkey PRIMARY KEY (hash);


--
-- Name: guichet_migrations guichet_migrations_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.guichet_migrations
    ADD CONSTRAINT guichet_migrations_pkey PRIMARY KEY (version);


--
-- Name: host_cookies host_cookies_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.host_cookies
    ADD CONSTRAINT host_cookies_pkey PRIMARY KEY (hash);


--
-- Name: kept_forms kept_forms_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.kept_forms
    ADD CONSTRAINT kept_forms_pkey PRIMARY KEY (hash);


--
-- Name: links links_hash_key; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_hash_key UNIQUE (hash);


--
-- Name: links links_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_pkey PRIMARY KEY (user_id);


--
-- Name: logout_notices logout_notices_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.logout_notices
    ADD CONSTRAINT logout_notices_pkey PRIMARY KEY (session_id, client_id);


--
-- Name: memberships memberships_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT memberships_pkey PRIMARY KEY (user_id, group_name);


--
-- Name: outside_accounts outside_accounts_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.outside_accounts
    ADD CONSTRAINT outside_accounts_pkey PRIMARY KEY (user_id);


--
-- Name: outside_accounts outside_accounts_source_source_id_key; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.outside_accounts
    ADD CONSTRAINT outside_accounts_source_source_id_key UNIQUE (source, source_id);


--
-- Name: personal_tokens personal_tokens_id_key; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.personal_tokens
    ADD CONSTRAINT personal_tokens_id_key UNIQUE (id);


--
-- Name: personal_tokens personal_tokens_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.personal_tokens
    ADD CONSTRAINT personal_tokens_pkey PRIMARY KEY (hash);


--
-- Name: pushed_requests pushed_requests_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.pushed_requests
    ADD CONSTRAINT pushed_requests_pkey PRIMARY KEY (hash);


--
-- Name: recovery_codes recovery_codes_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.recovery_codes
    ADD CONSTRAINT recovery_codes_pkey PRIMARY KEY (user_id, hash);


--
-- Name: session_clients session_clients_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.session_clients
    ADD CONSTRAINT session_clients_pkey PRIMARY KEY (session_id, client_id);


--
-- Name: sessions sessions_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_pkey PRIMARY KEY (id);


--
-- Name: signing_keys signing_keys_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.signing_keys
    ADD CONSTRAINT signing_keys_pkey PRIMARY KEY (id);


--
-- Name: tokens tokens_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (hash);


--
-- Name: turns turns_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.turns
    ADD CONSTRAINT turns_pkey PRIMARY KEY (work);


--
-- Name: used_assertions used_assertions_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.used_assertions
    ADD CONSTRAINT used_assertions_pkey PRIMARY KEY (hash);


--
-- Name: users users_folded_name_key; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_folded_name_key UNIQUE (folded_name);


--
-- Name: users users_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);


--
-- Name: audit_by_time; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX audit_by_time ON public.audit USING btree (at);


--
-- Name: changes_by_position; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX changes_by_position ON public.changes USING btree (follows);


--
-- Name: changes_by_time; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX changes_by_time ON public.changes USING btree (created_at);


--
-- Name: codes_by_grant; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX codes_by_grant ON public.codes USING btree (grant_id);


--
-- Name: device_requests_by_client; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX device_requests_by_client ON public.device_requests USING btree (client_id, expires_at);


--
-- Name: device_requests_by_grant; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX device_requests_by_grant ON public.device_requests USING btree (grant_id);


--
-- Name: factors_by_user; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX factors_by_user ON public.factors USING btree (user_id);


--
-- Name: grants_by_expiry; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX grants_by_expiry ON public.grants USING btree (expires_at);


--
-- Name: grants_by_session; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX grants_by_session ON public.grants USING btree (session_id);


--
-- Name: grants_by_user; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX grants_by_user ON public.grants USING btree (user_id, client_id, created_at);


--
-- Name: guesses_by_end; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX guesses_by_end ON public.guesses USING btree (clear_at);


--
-- Name: host_cookies_by_session; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX host_cookies_by_session ON public.host_cookies USING btree (session_id, origin);


--
-- Name: logout_notices_by_due; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX logout_notices_by_due ON public.logout_notices USING btree (due_at);


--
-- Name: memberships_by_group; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX memberships_by_group ON public.memberships USING btree (group_name, user_id);


--
-- Name: personal_tokens_by_user; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX personal_tokens_by_user ON public.personal_tokens USING btree (user_id);


--
-- Name: pushed_requests_by_client; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX pushed_requests_by_client ON public.pushed_requests USING btree (client_id, expires_at);


--
-- Name: sessions_by_activity; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX sessions_by_activity ON public.sessions USING btree (last_seen_at);


--
-- Name: sessions_by_browser; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX sessions_by_browser ON public.sessions USING btree (browser_hash);


--
-- Name: sessions_by_creation; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX sessions_by_creation ON public.sessions USING btree (created_at);


--
-- Name: sessions_by_end; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX sessions_by_end ON public.sessions USING btree (ends_at);


--
-- Name: sessions_by_replaced_browser; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX sessions_by_replaced_browser ON public.sessions USING btree (replaced_browser_hash) WHERE (replaced_browser_hash IS NOT NULL);


--
-- Name: sessions_by_source; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX sessions_by_source ON public.sessions USING btree (source_session) WHERE (source_session IS NOT NULL);


--
-- Name: sessions_by_user; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX sessions_by_user ON public.sessions USING btree (user_id);


--
-- Name: tokens_by_expiry; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX tokens_by_expiry ON public.tokens USING btree (expires_at);


--
-- Name: tokens_by_grant; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX tokens_by_grant ON public.tokens USING btree (grant_id);


--
-- Name: used_assertions_by_expiry; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX used_assertions_by_expiry ON public.used_assertions USING btree (expires_at);


--
-- Name: users_by_email; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX users_by_email ON public.users USING btree (folded_email);


--
-- Name: codes codes_grant_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.codes
    ADD CONSTRAINT codes_grant_id_fkey FOREIGN KEY (grant_id) REFERENCES public.grants(id) ON DELETE CASCADE;


--
-- Name: consents consents_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.consents
    ADD CONSTRAINT consents_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: credentials credentials_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.credentials
    ADD CONSTRAINT credentials_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: device_requests device_requests_grant_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.device_requests
    ADD CONSTRAINT device_requests_grant_id_fkey FOREIGN KEY (grant_id) REFERENCES public.grants(id) ON DELETE SET NULL;


--
-- Name: factors factors_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.factors
    ADD CONSTRAINT factors_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: grants grants_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.grants
    ADD CONSTRAINT grants_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: host_cookies host_cookies_session_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.host_cookies
    ADD CONSTRAINT host_cookies_session_id_fkey FOREIGN KEY (session_id) REFERENCES public.sessions(id) ON DELETE CASCADE;


--
-- Name: links links_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: memberships memberships_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT memberships_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: outside_accounts outside_accounts_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.outside_accounts
    ADD CONSTRAINT outside_accounts_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: personal_tokens personal_tokens_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.personal_tokens
    ADD CONSTRAINT personal_tokens_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: recovery_codes recovery_codes_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.recovery_codes
    ADD CONSTRAINT recovery_codes_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: session_clients session_clients_session_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.session_clients
    ADD CONSTRAINT session_clients_session_id_fkey FOREIGN KEY (session_id) REFERENCES public.sessions(id) ON DELETE CASCADE;


--
-- Name: sessions sessions_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: tokens tokens_grant_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_grant_id_fkey FOREIGN KEY (grant_id) REFERENCES public.grants(id) ON DELETE CASCADE;


--
-- PostgreSQL database dump complete
--

