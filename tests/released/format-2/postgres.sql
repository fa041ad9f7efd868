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
    answer text COLLATE pg_catalog."C",
    not_before bigint DEFAULT 0 NOT NULL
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
    sealed_password bytea NOT NULL,
    refused_at bigint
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
-- Name: former_names; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.former_names (
    folded_name text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    user_id text NOT NULL COLLATE pg_catalog."C"
);


ALTER TABLE public.former_names OWNER TO guichet;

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
-- Name: internal_ca; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.internal_ca (
    id bigint NOT NULL,
    sealed_root bytea NOT NULL
);


ALTER TABLE public.internal_ca OWNER TO guichet;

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
-- Name: known_clients; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.known_clients (
    id text NOT NULL COLLATE pg_catalog."C",
    fingerprint bytea NOT NULL,
    removed bigint NOT NULL
);


ALTER TABLE public.known_clients OWNER TO guichet;

--
-- Name: lapsed_sessions; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.lapsed_sessions (
    session_id text NOT NULL COLLATE pg_catalog."C",
    client_id text NOT NULL COLLATE pg_catalog."C",
    user_id text NOT NULL COLLATE pg_catalog."C",
    browser_hash bytea NOT NULL,
    source_session text COLLATE pg_catalog."C",
    ended_at bigint NOT NULL
);


ALTER TABLE public.lapsed_sessions OWNER TO guichet;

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
-- Name: mail; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.mail (
    id text NOT NULL COLLATE pg_catalog."C",
    user_id text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    recipient text NOT NULL COLLATE pg_catalog."C",
    language text NOT NULL COLLATE pg_catalog."C",
    sealed_link bytea,
    in_bulk bigint NOT NULL,
    attempts bigint NOT NULL,
    created_at bigint NOT NULL,
    due_at bigint NOT NULL,
    expires_at bigint NOT NULL
);


ALTER TABLE public.mail OWNER TO guichet;

--
-- Name: mailed_links; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.mailed_links (
    hash bytea NOT NULL,
    user_id text NOT NULL COLLATE pg_catalog."C",
    expires_at bigint NOT NULL
);


ALTER TABLE public.mailed_links OWNER TO guichet;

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
-- Name: opened_apps; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.opened_apps (
    id text NOT NULL COLLATE pg_catalog."C",
    app text NOT NULL COLLATE pg_catalog."C",
    expires_at bigint NOT NULL
);


ALTER TABLE public.opened_apps OWNER TO guichet;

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
-- Name: refused_shared_logins; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.refused_shared_logins (
    app text NOT NULL COLLATE pg_catalog."C",
    fingerprint bytea NOT NULL,
    refused_at bigint NOT NULL
);


ALTER TABLE public.refused_shared_logins OWNER TO guichet;

--
-- Name: scim_groups; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.scim_groups (
    id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    external_id text COLLATE pg_catalog."C",
    created_at bigint NOT NULL,
    updated_at bigint NOT NULL
);


ALTER TABLE public.scim_groups OWNER TO guichet;

--
-- Name: scim_tokens; Type: TABLE; Schema: public; Owner: guichet
--

CREATE TABLE public.scim_tokens (
    hash bytea NOT NULL,
    name text NOT NULL COLLATE pg_catalog."C",
    manages_admins bigint NOT NULL,
    invites bigint NOT NULL,
    created_at bigint NOT NULL,
    expires_at bigint
);


ALTER TABLE public.scim_tokens OWNER TO guichet;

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
    ends_at bigint NOT NULL,
    remembered bigint DEFAULT 1 NOT NULL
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
    used_at bigint,
    resources text COLLATE pg_catalog."C"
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
    updated_at bigint NOT NULL,
    expires_at bigint,
    group_ends text COLLATE pg_catalog."C",
    due_at bigint,
    import_id text COLLATE pg_catalog."C",
    signed_in_at bigint DEFAULT 0 NOT NULL,
    language text COLLATE pg_catalog."C",
    external_id text COLLATE pg_catalog."C",
    scim_attributes text COLLATE pg_catalog."C"
);


ALTER TABLE public.users OWNER TO guichet;

--
-- Data for Name: acme_accounts; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.acme_accounts (directory, sealed_credentials) FROM stdin;
https://localhost:20021/dir	\\354M\\035\\206\\373\\315\\312$W\\215\\311\\300[\\210pL\\347,\\355\\235\\2748\\021x\\005c\\020\\020G\\221\\355\\230\\022\\203u-e=\\020\\342\\3273\\256N#\\241'}2\\376i\\321\\314,\\227\\350Z'\\012g\\363\\261\\327\\3116I\\276F\\347\\031aC\\200\\035\\276c\\365\\207\\007\\364\\201\\336\\031\\031i\\337<\\245\\277\\033\\304K\\261\\277\\347\\366\\010{{\\366\\027\\200\\262\\330":\\276\\273\\337i\\334\\342\\030pOg&\\261\\341\\015\\363\\357\\014\\252h\\011z\\203\\203k\\310&\\257p\\015\\244\\306\\017(3ZE\\315\\370\\312S\\207F\\314\\027\\267b\\270@\\367\\313d\\307r\\0349\\275\\260\\340\\264\\270\\266'\\263\\367u\\240\\233Q\\250\\257\\272c\\347\\250\\011\\334\\021\\364\\363\\261*%\\262A\\330gN\\272\\011"\\256\\3118\\240NqN<\\303\\012\\251\\320\\334\\324j\\343\\324cv \\277\\336nLri\\036\\2663\\374\\007\\036\\230\\2021\\242Z\\211\\335\\001Z\\270\\007\\014\\000lj\\017\\363\\200)p,\\017\\275I\\340\\013=V\\005g!\\207\\377\\234\\213\\336\\210\\202N\\220^vq\\333t*\\024\\315\\371\\334\\023(\\374\\017)=\\235r\\335\\215\\030\\011\\250|\\337\\206\\226\\221?\\261H{\\346d`\\344Q\\033\\317s\\243\\246cN\\330\\222\\015\\035\\270<\\307 \\314\\214@\\015\\301\\266x\\016\\310
\.


--
-- Data for Name: acme_certificates; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.acme_certificates (directory, host, sealed_pem, obtained_at, due_at, failures, ordering, challenge, answer, not_before) FROM stdin;
https://localhost:20021/dir	acme.shop.test	\\201\\263\\372\\302f|[b\\213\\213%\\311\\010P&r\\001\\334\\356\\352n\\351\\273*Z\\334\\311\\304t\\261,\\275\\037d\\244\\026\\313\\372\\307\\226\\240\\016{\\321\\362\\210 \\265\\222b0\\023\\311&\\251\\353\\344\\264C\\003\\215\\365\\304C}\\361.\\326Gg\\224\\\\\\253\\034\\375\\321\\241|\\371B~\\261\\030\\001\\356CNX\\276\\214\\247\\270\\177Lu\\313\\324:\\333\\\\f\\207\\311\\205^\\313\\352\\272U\\372a\\242\\377ds\\303\\323\\307\\336W\\226\\340\\357\\027\\035p\\250:/kq\\205\\215A\\263\\024^\\343\\245\\225\\003\\371K\\314\\220\\023\\200\\375M\\207 \\326C\\357\\203\\016;\\033\\033;\\233o\\021\\220\\366\\333)\\\\\\031A\\270\\262VrFWd`\\326d{\\271\\341\\356dD\\361#\\245\\2646\\222\\310\\272\\262\\277\\321?jH\\224iVqD:'3\\255\\274\\2014\\205\\226y\\273\\022&\\004\\307\\311N\\342h\\316,a\\343\\020-\\370C\\2242\\324\\223\\2142\\333\\257Z.:\\350\\015\\336\\350\\231\\201k%\\324\\363W\\216\\344\\274A$\\275\\341h>A^\\205,\\001\\207f\\301\\334e>>\\234w\\353>f\\311\\360\\244\\\\\\\\\\251\\274O\\365\\031V\\035\\322\\301\\242\\376\\010\\257\\266\\277\\352&7\\300}\\245MT\\257#\\022?I\\001\\306\\251\\30309<\\223\\340l\\220\\267\\312@M\\232\\304_[\\371\\254\\331\\006\\273\\312\\300\\355\\322XXh\\375Q\\326\\340\\027\\3741t\\213\\242\\244\\211\\343\\256_i\\373M\\004\\222\\326\\324lF'\\346\\204\\345g4\\350r\\326\\026\\227R\\371\\264T\\253<\\025\\364TP\\322\\225o\\347}\\336d~\\355\\007\\225\\346#\\255P\\340|\\007G\\003\\231#\\035\\217\\260\\242\\000\\002\\241A\\257!H\\0362\\255\\314\\310\\312\\247\\224\\011\\371 \\303<\\223D\\335\\030\\227\\254\\223\\230 \\205M\\347\\314\\327.}\\227g[\\243D\\236\\260&d#,q\\334\\366\\345s\\377x\\262\\177p-(\\214\\203\\235\\224\\027\\021]?\\231\\263\\332B$\\011\\010\\311W\\242\\301\\377?\\334\\253\\036\\340n\\277\\350\\262]4\\226Y\\362\\350N3[6\\015z\\243L\\022)\\200\\202\\024\\016\\273\\215\\374d\\253\\245L\\010\\035\\024z\\207\\277\\333)A\\344\\303VF\\302C\\250\\240R\\352\\360\\203\\252b\\024\\365l\\030\\011\\373\\036g\\202y\\001p\\343\\204\\205\\274\\350\\301D+9\\217W\\223\\323\\013\\237\\031T[&:SD\\307yh<\\365^\\242.\\317j\\237\\343\\311o\\2603\\236V\\177\\375B=\\316\\033\\205\\227T\\371\\344\\011-\\265\\324_\\304\\356ZMv{qR\\372&\\337\\212\\000<A\\234\\017\\251m6\\030\\336\\016\\366W\\\\\\2439d\\332X`\\212\\032\\347o\\036g\\207\\206\\323\\264b^3\\351T\\333\\352\\021\\277\\323\\255Xe\\364\\221\\222\\327\\270\\037+\\342\\273R}\\340K{\\235M\\243.\\001\\005<T\\363[\\376,\\376\\033\\365\\331\\250v\\340\\371\\015\\303\\216\\307\\331\\321(\\327\\037\\360y\\237\\306B\\250\\270\\276\\343\\323R\\246)\\224\\274\\202\\035\\222\\324\\224}\\272\\261\\326.\\355\\011\\0145Cx\\277\\303\\255\\365\\025<\\037\\330\\316\\300\\270\\321\\257\\331T)\\372\\346I\\262B\\345t\\322\\274\\020\\332\\357(F_\\022\\216=\\220\\027S\\012k\\242?A\\035\\303}Z\\241y\\371X\\264i\\033\\302\\272i:U\\314&\\264\\3012\\353\\177C:\\2556\\264\\001\\331\\323W\\243U\\235\\033\\020\\366~\\211\\303\\342m\\021r\\015.w\\000\\004/\\372\\371\\203_\\002\\252\\014*\\347\\220\\206\\271\\335\\344\\007J;\\363X?\\231i\\300\\231\\252x\\261\\337\\375\\3111X5\\354\\220/d\\230\\016+\\3079["e\\343\\254\\272\\234\\262X]\\365d4\\367\\024p\\277\\263\\326\\\\Co\\310\\376$\\272\\364\\327\\350\\232~^^\\275\\035\\357\\202\\365\\2160-\\206\\240\\222*J\\014\\030r\\267\\011cl\\375\\234\\271\\2777\\327/\\224e\\240\\275\\241vu\\343\\006\\255e\\273\\005\\277\\307Zi\\021\\020\\256\\222\\217\\335=oD\\255\\266\\200S\\244\\306\\313F\\341\\353?6cVO\\\\\\337\\267k\\300\\256q=\\025\\333k\\016K\\227\\013\\036\\314\\347y\\271&\\361C\\227\\2128\\302\\373\\014\\322\\222iI\\301_\\254\\267\\023\\007\\247\\241\\273<0\\222Sg\\300w\\212l\\006xgW\\317\\255\\253"J\\370\\202?.\\241u\\011\\244\\013e\\323K\\310B\\301\\031\\247A\\306"b\\001Dqo!O\\267\\342@\\366\\315$j\\002\\226\\356L;{}\\330\\325\\012\\030$\\325r\\276D\\266\\303\\0264\\021\\225\\201\\220\\204zxX\\305\\305\\011P_\\303\\363\\357[\\231\\343\\300\\313\\013\\224\\014\\312x\\025\\202\\311\\032;g\\376\\362\\313\\266\\276\\301\\350u:o\\254oJ\\330F9\\021\\213 $rD\\245\\214\\022\\226\\310\\314S\\262\\257\\266\\320\\217\\217%G\\030\\321\\275\\033\\221\\015\\352q\\206z\\253\\177\\033\\375\\261\\003.\\270\\223\\261\\345\\355\\036y\\307\\010\\2358\\262^\\017C\\201\\030\\371\\007\\264[6|y\\367\\354Kn\\323/A\\220\\021`\\2029\\305\\216'\\204\\322:'o\\023\\275\\000\\334\\200\\2242\\247\\343\\025\\250\\235#l\\260\\010PG\\021\\221\\2164\\241q\\242;\\340\\014\\2577\\247zZ\\335\\371\\224p\\237\\243\\267\\220\\202\\257'\\227g\\372\\373\\274\\242\\037\\274\\224\\336>\\244YGB\\225\\233b\\273z\\260\\225R\\227\\201\\266\\200L\\353\\325\\304\\364p(t1\\321 k\\301\\274m\\372ft\\201\\303\\276\\370\\371\\226\\210\\275k\\354\\246\\374\\302\\202\\316\\2652\\210\\217\\206}\\371\\245ea\\266\\216X6\\222k\\351q>z\\235\\364\\347pv\\013~/c\\011\\267hqPH\\017zUhf\\246}\\337\\027\\256t\\372u\\036[\\006\\256O\\367U\\022\\352\\215\\270\\033\\221\\226p\\327D\\224k\\320c\\246\\205\\365\\226\\036$q3|=\\231\\026b\\253\\235\\252W.\\364\\310,\\235\\203/\\221\\356v\\031\\311\\336\\330^\\015\\345fb\\321\\241\\303\\350\\203\\246N9\\027\\260\\3153\\270Ah\\030bB\\177\\013q\\254\\237\\346K#qq\\216\\024\\266\\231\\237\\220\\033\\374\\362\\006h\\260\\264\\3772\\337\\263\\213v\\005".<\\245\\001n\\030\\220{A\\227\\367\\224c\\275\\243}\\312\\231_\\244\\256\\332B?\\233r\\2573\\271u\\200\\256k\\037\\306\\212(,\\022\\323d\\017R\\2146\\177.\\366\\204\\351\\300\\376\\331\\245Y<\\2551%\\270|\\2216l\\301;\\244\\332\\357\\3360\\332\\2457\\326\\203\\276\\374\\012^)\\314\\025T\\306`{\\375(V\\360>\\354T\\342\\255Z\\2433\\3364\\346\\352%C\\242\\234_\\334\\353\\314X\\365\\312\\035\\364\\015\\340Y\\016P\\206\\252X\\033?ht\\246\\252\\306\\\\G\\205vFF_\\205\\326\\302\\2565\\257\\257\\304\\316[\\337>\\236\\347\\027\\216\\352.\\272\\204\\326\\006\\016N\\354\\225\\014\\246pI\\340\\3449\\015Z"\\002\\357\\257\\262\\304\\203=''\\207Hw"(\\315\\351D\\354h_\\234\\206\\014\\242\\002\\027\\377\\031\\330\\224\\303\\204+\\343\\322"\\322\\355@lkM\\325\\376\\255\\337$\\015\\242kD\\376-\\003\\352\\207\\302\\241\\234*\\310\\010\\214Lr"\\372/\\372e\\370\\321\\305\\274I\\336\\020H\\342C\\311\\011\\004\\030\\003\\342\\214\\020\\001q\\245\\025\\233\\233T\\241\\011q\\311\\305\\2574_\\305Cg)s\\371yp]\\301\\202-\\375\\204\\247\\307\\006\\347\\243\\372\\331.V\\210\\006\\353\\335\\220\\024^\\277\\0027F\\335\\273\\373N|\\332M\\301\\356\\367\\002e'\\277R\\361\\344\\233\\205\\272\\001J\\242\\250~!\\327\\032\\376\\335\\217XQ\\215@\\371@\\372\\224|\\312\\201\\022Y\\377\\275}NW\\006\\022o%\\346\\313\\351\\317\\3055\\304aq\\343\\314\\012\\362\\030fE\\022\\312\\201\\247oz\\316q\\2629C\\376\\032w\\370\\227^s\\202Ep\\367\\217 3\\202\\256\\31740\\367\\240R\\201\\217\\303\\031\\323S\\266\\200I\\201\\374\\274hew\\30196\\365\\337\\215\\335?\\177\\012\\350\\250\\225\\2655o)\\247\\017\\253\\364\\017,D\\255\\311\\224\\243\\204b\\001\\264&\\341\\342-\\317\\260\\031\\356\\246\\2517\\324\\347\\036\\177pLW\\207N\\206\\344\\361\\255WTI\\344\\257F\\266<V\\357\\335e\\317\\365z\\362\\255\\335\\212\\224\\220\\3357\\307\\232\\221\\232\\237\\026\\376k\\020-\\177\\305\\2470$\\3137h\\375\\027\\242\\237\\003;|\\022p\\375,syP\\256\\274Y%r%P\\301Y\\020\\026\\276\\015J\\205 \\023\\266\\177\\227\\0255.v\\254\\355mm\\334\\020\\035\\035\\365-\\340\\361\\370\\347\\017d,\\257\\351\\276\\276u\\364\\252\\014\\257\\003\\344\\272\\304\\005\\262xo\\235}\\210#\\314\\211\\305\\034\\317{\\022J\\031\\271\\361\\002<\\222d4>&\\317D\\022\\035\\307X\\303wL\\325\\372\\241\\243CQ\\335\\033\\231\\275<\\207\\213\\036{o\\332u9&(>Q\\365\\202\\345.X\\342\\357#$|z[Le\\355\\177_\\224\\242\\263\\271\\266\\013\\222\\031\\3107\\372geo\\010\\304K\\374\\315W\\232M\\275\\221\\326\\346&\\3321\\364\\200\\000\\032\\353\\257\\317O\\307\\177p`\\353>\\205\\316\\342\\201\\026\\321\\233\\252(\\322\\231\\251N\\251x\\026\\243\\220<\\327\\326\\004z\\231;\\317<\\222\\002\\273\\326s\\264\\270\\324s\\276G\\033\\362\\206\\205\\225\\310\\204\\005\\227\\260\\312\\210\\364\\213\\201[y\\224\\201\\011\\264\\331X8[8Ha\\274r\\306\\031c\\036\\275\\223\\3026K&C|\\006\\200,\\235ab'\\375\\217\\312\\235p\\347\\257\\222\\340\\202\\374\\273`\\250\\240\\255\\257E\\022\\330\\003;\\001\\255U\\007>\\364\\224\\240eH{\\210\\304\\002]\\223k\\202\\275\\333\\363.\\336\\331\\266\\323R\\373\\005\\354?\\341\\276\\351\\222\\310\\325C\\314~\\350\\337\\3034\\225\\305\\000\\316\\011\\352C\\276\\242\\253\\336sB\\314Y\\241\\256\\017\\266vU\\312\\332U\\250\\353\\213/,0\\330\\020\\365BH\\305]:\\207\\332\\3736\\024j\\307\\251\\337M\\225\\220\\367\\256\\002*\\366YX|:\\230j\\341\\276_\\20636\\367^`\\213\\362\\020N]\\350!\\030\\204H\\333\\351\\320\\274O7\\221\\263\\017\\\\'B\\001\\213\\037\\304\\245\\202_\\250\\323n)\\356\\221\\324\\230\\006\\366(\\204N\\272\\360G\\253\\004\\010O3\\226\\316\\210\\025\\2230\\314\\214\\241\\031PG\\302\\326<\\340\\245\\317\\333\\374\\343q\\224)\\004\\2702\\253g>\\367\\350u\\304\\351% \\335iz\\350\\257\\030\\312.\\005>\\261\\3716\\224\\241\\301\\016\\222K\\301B\\030\\304\\216\\221\\251\\032	1798700853635	1903878452333	0	0	\N	\N	0
\.


--
-- Data for Name: audit; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.audit (id, at, event, actor, address, subject, detail) FROM stdin;
01a2caece54600000000u96w	1798700852550	ca_created	guichet:serve			guichet internal CA nrgcd3by
01a2caece98300000002V2Wo	1798700853635	certificate_obtained	guichet:serve			acme.shop.test
01a2caece9d500000003cFHv	1798700853717	user_added	provider:own		lars@example.test	
01a2caece9d500000004c3R_	1798700853717	signed_in	lars@example.test	127.0.0.1	lars@example.test	fed
01a2caecea1000000005F3Nb	1798700853776	granted	lars@example.test	127.0.0.1	lars@example.test	client notified: openid
01a2caecea0a00000006oOEX	1798700853770	app_opened	lars@example.test	127.0.0.1	lars@example.test	https://app.wiki.test
01a2caecea1000000007w1Wm	1798700853776	app_opened	lars@example.test	127.0.0.1	lars@example.test	client notified
01a2caeceb6f00000000JIyn	1798700854127	user_added	command:unknown		alice	+staff, email=alice@example.com, name
01a2caecec5700000000_v82	1798700854359	user_added	command:unknown		bob	
01a2caeced2d00000000_Kxo	1798700854573	user_changed	command:unknown		alice	+admins, staff_number
01a2caeceda300000000YL57	1798700854691	user_added	command:unknown		dora	
01a2caecee7300000000DDm6	1798700854899	user_added	command:unknown		fred	
01a2caecef48000000001ZRY	1798700855112	user_added	command:unknown		luke	
01a2caecf01a00000000yJwJ	1798700855322	user_added	command:unknown		pia	
01a2caecf10500000000hmKo	1798700855557	user_added	command:unknown		rita	
01a2caecf1f900000000RUnL	1798700855801	user_added	command:unknown		sam	
01a2caecf2f100000000Pd3E	1798700856049	user_disabled	command:unknown		dora	
01a2caecf38000000000rpbD	1798700856192	user_added	command:unknown		ivan	+staff
01a2caecf38000000001Cr4s	1798700856192	link_created	command:unknown		ivan	invitation
01a2caecf40100000000Aqjs	1798700856321	link_created	command:unknown		rita	reset
01a2caecf49400000000zKPc	1798700856468	credential_set	command:unknown		alice	tracker
01a2caecf53500000000QJzH	1798700856629	users_imported	command:unknown			10 users (1 Apache MD5, 1 Argon2id, 2 DES, 1 MD5-crypt, 2 SHA-1, 1 SHA-256-crypt, 1 SHA-512-crypt, 1 bcrypt) and 0 groups from htpasswd
01a2caecf5ea00000001zCft	1798700856810	password_upgraded	imported-and-upgraded	127.0.0.1	imported-and-upgraded	
01a2caecf5ea00000002uBiS	1798700856810	signed_in	imported-and-upgraded	127.0.0.1	imported-and-upgraded	pwd
01a2caecf64700000003HFIJ	1798700856903	signed_in	alice	127.0.0.1	alice	pwd
01a2caecf6a300000004I2cS	1798700856995	signed_in	alice	127.0.0.1	alice	pwd
01a2caecf63500000005xLAw	1798700856885	app_opened	imported-and-upgraded	127.0.0.1	imported-and-upgraded	https://app.wiki.test
01a2caecf69100000006ppGP	1798700856977	app_opened	alice	127.0.0.1	alice	https://app.wiki.test
01a2caecf6f100000007fddG	1798700857073	factor_added	alice	127.0.0.1	alice	totp Authenticator app
01a2caecf6f100000008t0q6	1798700857073	recovery_codes_created	alice	127.0.0.1	alice	
01a2caecf6f100000009rF-0	1798700857073	second_factor_given	alice	127.0.0.1	alice	pwd otp mfa
01a2caecf7450000000a8lJ9	1798700857157	signed_in	alice	127.0.0.1	alice	pwd otp mfa
01a2caecf78b0000000b0czv	1798700857227	recovery_code_used	alice	127.0.0.1	alice	
01a2caecf78b0000000cJtBw	1798700857227	signed_in	alice	127.0.0.1	alice	pwd otp mfa
01a2caecf8010000000d3DQR	1798700857345	signed_in	sam	127.0.0.1	sam	pwd
01a2caecf84e0000000e-jVs	1798700857422	signed_in	bob	127.0.0.1	bob	pwd
01a2caecf87f0000000frw6T	1798700857471	factor_added	bob	127.0.0.1	bob	passkey Passkey
01a2caecf87f000000101A0b	1798700857471	recovery_codes_created	bob	127.0.0.1	bob	
01a2caecf87f00000011E4L4	1798700857471	second_factor_given	bob	127.0.0.1	bob	pwd pop mfa
01a2caecf8a200000012rEDo	1798700857506	signed_in	bob	127.0.0.1	bob	pop mfa
01a2caecf8dd00000013RA0L	1798700857565	signed_in	pia	127.0.0.1	pia	pwd
01a2caecf91c00000000m6vg	1798700857628	token_created	command:unknown		alice	dab6de2f97f277b21d4294833c00de04 for https://app.wiki.test/vault
01a2caecf99700000014ay-R	1798700857751	signed_in	fred	127.0.0.1	fred	pwd
01a2caecf9cf00000015RscX	1798700857807	token_created	alice	127.0.0.1	alice	09d8709538892473827c25e5816a1abf for https://app.wiki.test
01a2caecf9dc00000016s5PD	1798700857820	token_created	fred	127.0.0.1	fred	9e93b30aa14816522072cfdabaa2a6df for https://app.wiki.test
01a2caecf9e800000017Sk2y	1798700857832	granted	alice	127.0.0.1	alice	client app: openid profile email groups offline_access reports
01a2caecfa2700000018wULq	1798700857895	granted	alice	127.0.0.1	alice	client app: openid
01a2caecfa35000000191D5T	1798700857909	granted	alice	127.0.0.1	alice	client app: openid
01a2caecfa420000001a1pj5	1798700857922	granted	alice	127.0.0.1	alice	client app: openid
01a2caecfa670000001b5lEf	1798700857959	signed_in	fred	127.0.0.1	fred	pwd
01a2caecf6da0000001cfXOA	1798700857050	app_opened	alice	127.0.0.1	alice	https://app.wiki.test
01a2caecf8290000001dC1og	1798700857385	app_opened	sam	127.0.0.1	sam	https://app.wiki.test
01a2caecf8780000001epIiA	1798700857464	app_opened	bob	127.0.0.1	bob	https://app.wiki.test
01a2caecf8bc0000001fcGtq	1798700857532	app_opened	bob	127.0.0.1	bob	https://app.wiki.test
01a2caecf90800000020oN7v	1798700857608	app_opened	pia	127.0.0.1	pia	https://app.wiki.test
01a2caecf9c80000002169XF	1798700857800	app_opened	fred	127.0.0.1	fred	https://app.wiki.test
01a2caecf9e800000022EmAa	1798700857832	app_opened	alice	127.0.0.1	alice	client app
01a2caecfaab000000231uE9	1798700858027	app_opened	fred	127.0.0.1	fred	https://app.wiki.test
01a2caecfacf000000241sOu	1798700858063	granted	alice	127.0.0.1	alice	client tv: openid offline_access
01a2caecfb0f00000025V7yF	1798700858127	signed_in	fred	127.0.0.1	fred	pwd
01a2caecfb5f00000026cbEY	1798700858207	signed_in	fred	127.0.0.1	fred	pwd
01a2caecfba100000027LzSV	1798700858273	signed_in	fred	127.0.0.1	fred	pwd
01a2caecfbdd00000028vxPC	1798700858333	user_added	directory:corp		carol	+staff
01a2caecfbdd000000295Ual	1798700858333	signed_in	carol	127.0.0.1	carol	pwd
01a2caecfc140000002aCFtW	1798700858388	factor_added	carol	127.0.0.1	carol	totp Authenticator app
01a2caecfc140000002bBvCE	1798700858388	recovery_codes_created	carol	127.0.0.1	carol	
01a2caecfe940000002fLKay	1798700859028	user_disabled	directory:corp		dave	the entry is gone, or no longer fits user_filter
01a2caecfee300000035VAJD	1798700859107	signed_in	erin@example.test	127.0.0.1	erin@example.test	fed
01a2caecff3500000036F6-O	1798700859189	signed_in	fred	127.0.0.1	fred	pwd
01a2caecff6900000037T4yS	1798700859241	granted	fred	127.0.0.1	fred	client notified: openid
01a2caecff7800000038u5nn	1798700859256	signed_out	fred	127.0.0.1	fred	
01a2caecff92000000394Vzl	1798700859282	signed_in	fred	127.0.0.1	fred	pwd
01a2caecffd00000003bNaj2	1798700859344	signed_in	luke	127.0.0.1	luke	pwd
01a2caecffd00000003cijkn	1798700859344	granted	luke	127.0.0.1	luke	client notified: openid
01a2caed01260000003dK_Pt	1798700859686	signed_in	cleo	127.0.0.1	cleo	pwd
01a2caecfefa0000003fXkbx	1798700859130	app_opened	erin@example.test	127.0.0.1	erin@example.test	https://app.wiki.test
01a2caecff6600000040yX_V	1798700859238	app_opened	fred	127.0.0.1	fred	https://app.wiki.test
01a2caecff69000000413CtE	1798700859241	app_opened	fred	127.0.0.1	fred	client notified
01a2caecffbc00000042yX92	1798700859324	app_opened	fred	127.0.0.1	fred	https://app.wiki.test
01a2caecffbf00000043XVr5	1798700859327	app_opened	fred	127.0.0.1	fred	client notified
01a2caecffd000000044RFea	1798700859344	app_opened	luke	127.0.0.1	luke	client notified
01a2caed015200000045oui5	1798700859730	app_opened	cleo	127.0.0.1	cleo	https://app.wiki.test
01a2caed027900000046i3wk	1798700860025	app_opened	enzo	127.0.0.1	enzo	https://app.wiki.test
01a2caed05f700000048g72Z	1798700860919	signed_in	otto	127.0.0.1	otto	pwd
01a2caed0e860000004e0yIo	1798700863110	user_expired	guichet:serve		xavier	
01a2caed10c700000050dORZ	1798700863687	group_added	scim:hr	127.0.0.1		archive
01a2caed10c700000051zK-2	1798700863687	user_changed	scim:hr	127.0.0.1	hugo	+archive
01a2caed13ca0000005aI_kG	1798700864458	app_opened	luke	127.0.0.1	luke	https://app.wiki.test
01a2caecfc140000002cocgL	1798700858388	second_factor_given	carol	127.0.0.1	carol	pwd otp mfa
01a2caecfc4f0000002dGCKY	1798700858447	user_added	directory:corp		dave	
01a2caecfc4f0000002euyZK	1798700858447	signed_in	dave	127.0.0.1	dave	pwd
01a2caecfacf00000030yJUA	1798700858063	app_opened	alice	127.0.0.1	alice	client tv
01a2caecfb41000000311X4v	1798700858177	app_opened	fred	127.0.0.1	fred	https://app.wiki.test
01a2caecfc0100000032iMcZ	1798700858369	app_opened	carol	127.0.0.1	carol	https://app.wiki.test
01a2caecfc6700000033zn62	1798700858471	app_opened	dave	127.0.0.1	dave	https://app.wiki.test
01a2caecfee300000034EXeN	1798700859107	user_added	provider:own		erin@example.test	+partners
01a2caecffbf0000003apzOK	1798700859327	granted	fred	127.0.0.1	fred	client notified: openid
01a2caed002700000000hvgE	1798700859431	user_added	command:unknown		cleo	
01a2caed016100000000pdsp	1798700859745	user_added	command:unknown		enzo	
01a2caed024c0000003ettUA	1798700859980	signed_in	enzo	127.0.0.1	enzo	pwd
01a2caed029300000000ayaW	1798700860051	sessions_ended	command:unknown		enzo	all
01a2caed032400000000CYgj	1798700860196	user_added	command:unknown		olga	
01a2caed041400000000oFIk	1798700860436	credential_set	command:unknown		olga	old
01a2caed048f00000000_8to	1798700860559	user_added	command:unknown		otto	
01a2caed055300000000lSRt	1798700860755	credential_set	command:unknown		otto	old
01a2caed05bd00000047nU-P	1798700860861	signed_in	olga	127.0.0.1	olga	pwd
01a2caed064300000049AwMY	1798700860995	signed_in	fred	127.0.0.1	fred	pwd
01a2caed05e20000004aaSkg	1798700860898	app_opened	olga	127.0.0.1	olga	https://app.wiki.test/old
01a2caed06200000004bq4TR	1798700860960	app_opened	otto	127.0.0.1	otto	https://app.wiki.test/old
01a2caed062e0000004cXeCb	1798700860974	app_opened	otto	127.0.0.1	otto	https://app.wiki.test/shared
01a2caed06780000004dJ_oH	1798700861048	signed_in	fred	127.0.0.1	fred	pwd
01a2caed06a900000000TCUP	1798700861097	user_added	command:unknown		tess	expires=2099-06-30T00:00:00Z
01a2caed077e00000000IiI6	1798700861310	user_changed	command:unknown		tess	+staff until 2098-01-31T00:00:00Z
01a2caed07f000000000TqeG	1798700861424	user_added	command:unknown		xavier	expires=2026-12-31T07:07:42Z
01a2caed0eab00000000j-RB	1798700863147	user_added	command:unknown		maiden	
01a2caed0f7e0000000184A0	1798700863358	user_renamed	command:unknown		maiden	married
01a2caed0ff800000000Kbvi	1798700863480	scim_token_created	command:unknown			hr
01a2caed104e0000004fAHVv	1798700863566	user_added	scim:hr	127.0.0.1	hugo	name, given_name, family_name, email=hugo@example.test
01a2caed10e300000000zZym	1798700863715	user_added	command:unknown		mona	email=mona@example.test
01a2caed10e300000001S6G6	1798700863715	link_created	command:unknown		mona	invitation, by e-mail
01a2caed115b00000000EjHq	1798700863835	user_added	command:unknown		rolf	email=rolf@example.test
01a2caed125b000000524Wzr	1798700864091	reset_requested		127.0.0.1	rolf	
01a2caed127c00000000df4S	1798700864124	keys_rotated	command:unknown			
01a2caed139e00000053EoA2	1798700864414	signed_in	luke	127.0.0.1	luke	pwd
01a2caed13db00000054KB0c	1798700864475	sign_in_failed		192.0.2.1	luke	password
01a2caed140c00000055HUhl	1798700864524	sign_in_failed		192.0.2.1	luke	password
01a2caed1431000000569pc9	1798700864561	sign_in_failed		192.0.2.1	luke	password
01a2caed145300000057ZyJv	1798700864595	sign_in_failed		192.0.2.1	luke	password
01a2caed147600000058ab8k	1798700864630	sign_in_failed		192.0.2.1	luke	password
01a2caed147600000059_FKF	1798700864630	throttled		192.0.2.1	luke	password
\.


--
-- Data for Name: changes; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.changes (seq, follows, kind, subject, created_at) FROM stdin;
1	0	signing_keys		1798700852550
3	-2390228495894720310	user	e7651325e571375eb1c33295b9ea1ab1	1798700854573
4	398277727324295997	user	0fbd9f6345b6c8f497d48ef9aca656aa	1798700856049
5	4506846798808923948	user	e7651325e571375eb1c33295b9ea1ab1	1798700856468
6	933227821361768822	user	e7651325e571375eb1c33295b9ea1ab1	1798700857073
7	-933940228951429059	user	aadf9f97f40d7c07392eed7ae19690a1	1798700857471
8	-1566087420143422972	user	7dd1d8c9788a9ed42794af839c82bf54	1798700858388
9	-3216158369800097035	user	1379cd543debdd086543b1f34ddc62ce	1798700859028
10	-3256501400291463162	user	1379cd543debdd086543b1f34ddc62ce	1798700859028
11	4596586948691994145	user	9203b15946a109cfd40c277164330a70	1798700859256
12	-4211583255182944703	user	d0181d625e9a6441558483b104bd3f46	1798700860051
13	1078589367708395268	user	d0181d625e9a6441558483b104bd3f46	1798700860051
14	-2787195993753476623	user	746b56f3cb9593521a5a947415f34a3e	1798700860436
15	3692359687981811466	user	9fa0bc2957aa8b2e3fe65b7a9723651c	1798700860755
16	2765897254276903247	user	9fa0bc2957aa8b2e3fe65b7a9723651c	1798700860966
17	756445742540197556	user	12ed93f141a335b482daf95b385e686e	1798700861310
18	1082512543287627720	user	1230cb28b6a92a2b909874ee5b6f6ddf	1798700863110
19	3692430355640677763	user	627d86ac9a0b64d44fc98d671cc76b13	1798700863358
20	822201800744223051	user	536b42cdcedcd2639c0ce55418db6a75	1798700863687
21	-1371990001504063349	signing_keys		1798700864124
\.


--
-- Data for Name: codes; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.codes (hash, grant_id, binding, expires_at, used_at) FROM stdin;
\\374\\021\\235\\002\\300$f\\252\\307\\253\\257\\326\\374\\302a\\245\\177I*\\205D44vy\\001[\\036B\\014\\204a	7447246af045fb6a5bef959979e10487	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"f44c2fe82677ead36c562170c96cbf90","challenge":"UNtHzOojKrFZSkYdJi0UvkO1gEHjDqasktKPJu-tMws"}	1798701453717	1798700853759
\\344\\275_.\\307\\300\\241/\\231\\243\\005\\341\\206#L\\310\\311=@\\337*~\\236\\230\\375{\\217\\352\\315 \\002\\320	275508dccb44ef390f3ada339d9db9e1	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798701453776	1798700853789
Q\\261\\347\\246\\322\\030[\\331\\205\\260\\316b\\034\\001\\251\\271M\\354\\011N\\031Kv!\\351\\340\\234=\\327\\203n\\011	37acfb84aa2e9518663b02cb7cc287d9	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"5562d05b5f4026194469038327682a75","challenge":"RoHqx111y623Cb23NfUgDSRxv4l99_f4F1eTq549pF8"}	1798701456810	1798700856874
\\321\\352"\\345\\027S\\240"\\216\\001\\311\\252\\374\\017\\017\\367\\030?\\321\\345e\\240K9\\014\\022\\242\\332\\360\\310{{	d4ca56e5940ce596ebe62e5a49029afb	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"c125b2dbe0d40a2a8d08aca7e57bc3d9","challenge":"PFTIaXoiMxeRYgn-mSjckFeknXEtzwl2taxFBOQKtt8"}	1798701456903	1798700856960
\\362w\\311\\356tbV\\355\\004a\\011\\364,\\372\\302\\257H\\011"%*\\332\\030=\\205\\361)\\335#<7\\267	60bad05c2fae196778c53fca35c98ad6	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"661356901fa2b18d08eb8dc02b984776","challenge":"Sj_xzYWmIOrg3rmIj4YzejfGDqa-KEcBFDVuXzLdUes"}	1798701456995	1798700857041
\\020n\\257\\003\\027\\0017\\370-YY\\274\\035\\274\\315\\324\\307 \\002\\266y\\273BH\\336\\334\\232.\\337/\\343\\025	9b33d71e14525daf654c41ae87ba8545	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"22a2bad9faac950d91918df493d7a14e","challenge":"7pqwQ3SPBSlgJroD7Xpn2w0v3AyKr_dR4Gq_vdJri4o"}	1798701457157	\N
\\2242\\244\\302\\363\\244\\256\\032y\\361\\343\\221S\\305\\335X\\216;\\217\\325\\255\\365x)\\340\\327f\\254\\331t\\017\\013	b4d1b901e9eb8b311f35d9224da45eb2	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"d19f5c56d85263fa160f6a677b124f0c","challenge":"4Z0s2MJ5i790U8TEBPJuJDw-V8PaLr6LBFY2uN8i9dg"}	1798701457227	\N
\\337,\\247Pvw\\333\\031\\217l6\\037\\200\\371O\\307q\\355\\227sL\\341\\003!wY#\\236\\220m\\354\\266	d495a0c27b270a779fbd6fe54aa85f80	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"473e9ed87b50f7bd2e46c34e4bfb7dbd","challenge":"OPOlmTaTbL4LHlhNgEcdoCQVyrtAMXSyC226_aP6HxA"}	1798701457256	1798700857263
\\311\\014\\325\\200\\246d%$z\\351\\376\\212\\376\\010*\\337\\221u\\326\\377q)u\\3555\\274f\\230F\\355w\\300	e527f8c0d3b8850ca213a049f8925009	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"7f4dd8807e44e5371cba8b8814c9dba2","challenge":"P49Wm7TbIIWMr4RR1D-F9XRG4Eyt4v56NRHyNuziuO4"}	1798701457345	1798700857379
\\362sM\\276\\376l\\261\\353\\206\\255\\250\\212\\213\\021\\322\\370\\027\\201\\001[uz3\\303\\220\\232\\272g\\256\\243l\\322	b7b9f1fc9bb8eed0d2063f70e796663c	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"19cc1c926e7931afb6689371cbbc64eb","challenge":"XmKlXxBaaiW-UsDv-DNy3_V3AyfvmXF1HZv5hIyv2ho"}	1798701457422	1798700857458
&\\362\\367\\215<\\210\\201\\016\\244\\236\\023\\240-\\371<~\\222\\260\\250\\340v\\200\\377\\266&\\015,\\230e\\015"\\346	faab490620bb5b6285aadc737f51cae3	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"40d085dadc37002cf24a490378329c90","challenge":"R4AKjEj2CMEBUUFSCw5-iafH3om6S3Nx9xblzTEbXC8"}	1798701457506	1798700857527
\\236\\355 :o\\211$i^\\376\\264\\022,\\316y\\253K\\006G\\360\\022@\\316\\306K\\270:\\250M0\\030B	f7a0529db0ca88c92b887a083fd40478	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"11a1f3fca80e38ad4a8bb89af5a56fd0","challenge":"os-iLND5mK8TBnZ8YfN5hiwfUPviHTb7YYGiDRo4K5k"}	1798701457565	1798700857603
\\333V\\277Wi?}\\301\\303\\331I'\\370d\\317\\343\\365t3A\\023&\\3508\\312T\\250\\236\\340s\\366\\240	c49be14cf46a4e33362aa683fcd003b5	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"eaf07e82a0a0b37adc5f4dbc9ae843fd","challenge":"blNzY2Qy8aO4f654x4DJgGH1RaYe9meJEqZw83XuHug"}	1798701457751	1798700857794
\\000\\261\\242\\225\\233X\\260:\\252x\\013e\\177\\004?\\335\\317J\\375r`)\\340\\243\\012\\325\\352F\\313s0\\240	cb1dd2414ca11258916986c2ae0dd16b	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798701457832	1798700857846
\\355V\\221\\372So\\000"\\332\\364\\361\\245Oo\\207\\326\\274\\035\\222\\370\\254:\\270\\313\\2747#\\020\\027\\002\\302\\202	8bfc6f0e653df70408796a567d40798f	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798701457895	1798700857902
\\322Fl$Z_\\236+\\357Z?\\327\\363\\215\\222\\371\\212\\337\\352`La\\252M\\207\\355\\323\\177p\\034\\245Z	8c5ceb39f636eacc2c4a27ee087213c5	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798701457909	1798700857915
\\333S(C\\331\\213\\347\\200\\263\\235\\207\\365\\014\\312g,\\300f\\001,\\010\\375F\\002\\355p\\177\\331\\002\\341\\255;	6a45326596a5c8ae0d9ff1d312211c74	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":"E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"}	1798701457922	\N
\\373\\347{\\260|7\\264\\341T\\220=\\242\\305\\244\\351\\257k&_\\233\\367L\\265v\\020N\\253\\261!\\345\\232\\256	091f796817fcf5da3958bee6908c86eb	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"a2af4bf39ac992cc2c958d05ffb06e6e","challenge":"MvvdbTF70eVTJRAEMqvAlprRKTWQK8dkQmmEcy5L924"}	1798701457959	1798700858019
j\\255\\037m\\372?\\312>Q\\220!y\\221tIr\\023>\\276\\243g$P=\\030\\317\\250P\\226\\014\\330c	1c2d9c7325fde1bba80bb84848eceb10	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"22141f6057a446240722e2d8ad66b1ae","challenge":"zqQODrnO-y7Ttxnu78KRZGFJZy3Sd-lWYdoGjP-T4Vc"}	1798701458127	1798700858170
(\\365\\032\\2473f\\367\\201M%o\\220\\260}v\\306;\\326\\303v{U%\\261\\026\\370\\322\\347\\225\\274\\265\\273	53d3ba50f4add42d22574f2567d46f4d	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"cabde86eebc46f486b287eb2c2b0927a","challenge":"5sNqHBmXWYUQzpSvsjvblYI60Sh5WFZbRB4lrofNS8U"}	1798701458207	1798700858243
\\367\\274\\342\\263\\257!\\327\\32678=\\365\\261\\344\\301\\354\\373\\024\\312\\355\\363A\\301\\221\\202\\205\\344\\267gOem	c32660eeabc7f0605184acf906701cec	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"2a2876c80f72a60b6b2b12803d65afc3","challenge":"5qOzpetgnXfketjSwf5PHh8WXqO6ir7JgUl2lLdSlMQ"}	1798701458273	1798700858307
\\237\\267\\\\\\362oa\\021\\2341H\\224&\\021\\017\\003\\177CI2\\222\\330\\276ON\\337\\344Z\\236\\213\\317\\373\\204	0a76a5211d1be3f5b12886df6ba082b8	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"03c4ed0176361824c001c8a220ea136e","challenge":"hxZBIzK5AQWqP-oWqbPGsSPoSSMmDQWsT3sciZPv5W0"}	1798701458333	1798700858364
t2\\211\\372U\\033\\252\\230\\350\\246\\323\\261mb\\277\\225\\021\\232\\3578\\377\\333X\\3432k\\303l\\177k\\270,	3cc4b29af5dbe0faf731a22c27b1f342	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"87cb8b6847ac8000895fb6fc2253811c","challenge":"ykzVA7SfSLhyK9Lt0NNWiMvSvMFOZnfTLQ754ehChnE"}	1798701459107	1798700859124
\\366M\\204x\\351\\201\\237]\\021T;V>s/\\373t\\265ms\\374\\376;\\351\\015R\\367__\\357m$	7e9ffc6853f8f3f9542b31a4b8f8a413	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"79c02b6bc980ea1a84114283d4e61671","challenge":"wJVIEq6mmV1rF3bOuWM19J3OavbajuBJzbMHn5gGQGg"}	1798701459282	1798700859319
\\004\\206uS\\010jB\\340H\\375\\254}\\011*/\\307Gp\\231M\\036\\260\\301u\\242q\\022\\372\\204\\017\\252j	a9180128ca370c2b2530abd0b4d8d9cc	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798701459327	1798700859334
\\211\\315\\013\\217 \\004\\355\\376U\\222\\252o\\020\\027$Q\\242\\225-\\352\\354\\217\\201;\\375\\255\\343\\021\\275+W\\221	9d1d67271085c2d1cb497b979ebbc64d	{"redirect_uri":"https://other.shop.test/cb","redirect_named":true,"nonce":"a-nonce-7Hq2","challenge":null}	1798701459344	\N
\\373\\224.\\305\\307\\313'\\027R\\3034\\021S\\004$\\011\\227p\\361\\202o\\260\\302sO\\252\\300\\241\\255\\016\\217\\310	50b2338dc2a27de3768c760b2bb17a78	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"aa363c303c6dd84752b7de04976cd88a","challenge":"fPLbAMuwknzBP13FYgl_M5uEkY9F32VvSq2QeLFTwyY"}	1798701459686	1798700859726
ck0\\214%\\217e\\354}\\213C\\234\\242\\035#\\343w\\030\\210D\\303\\016\\267\\011\\034%1\\007\\261\\317\\363\\014	4943abe7bc51ee4950f81b759bd88f91	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"e5b285895d7428187c4cc979be6bf10a","challenge":"AIOiVRQMxt6769kppW2YO59kqjvt5TmkWlZh8X72T8k"}	1798701460861	1798700860893
\\2351\\011b\\326O\\233E\\256F\\311\\252\\214\\005\\246\\214\\345\\204L\\001 \\227d\\025\\337+Gg.S\\273D	508c67261c8d98e83837189284322dcd	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"5211ad267f6cb5336436f74b6392dd4b","challenge":"uIlNUyLXklaXtagJM7XbfQO32Bk2HpHdb_7k-gkKZ7s"}	1798701464414	1798700864451
5\\301nMB\\221\\004\\232\\251\\213\\356&\\222\\262\\236\\031\\365\\356\\031\\216\\366\\374\\304h\\306^\\200\\244\\024\\326\\300\\201	da2f1d729730aabd35ed946d3fc8d16f	{"redirect_uri":"https://app.wiki.test/.guichet/callback","redirect_named":true,"nonce":"b47a844302040b189347b2520c6b7e47","challenge":"wQYTCWUqPmWsv1a4nGQS4Zq3JE89VXJ6Z1YezZDxbxo"}	1798701460919	1798700860954
\.


--
-- Data for Name: consents; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.consents (user_id, client_id, item, created_at) FROM stdin;
e7651325e571375eb1c33295b9ea1ab1	app	identity:	1798700857832
e7651325e571375eb1c33295b9ea1ab1	app	scope:profile	1798700857832
e7651325e571375eb1c33295b9ea1ab1	app	scope:email	1798700857832
e7651325e571375eb1c33295b9ea1ab1	app	scope:groups	1798700857832
e7651325e571375eb1c33295b9ea1ab1	app	scope:offline_access	1798700857832
e7651325e571375eb1c33295b9ea1ab1	app	scope:reports	1798700857832
e7651325e571375eb1c33295b9ea1ab1	app	claim:staff_number	1798700857832
e7651325e571375eb1c33295b9ea1ab1	app	resource:https://app.wiki.test	1798700857832
e7651325e571375eb1c33295b9ea1ab1	tv	identity:	1798700858063
e7651325e571375eb1c33295b9ea1ab1	tv	scope:offline_access	1798700858063
\.


--
-- Data for Name: credentials; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.credentials (user_id, app, login, sealed_password, refused_at) FROM stdin;
e7651325e571375eb1c33295b9ea1ab1	tracker	aliddell	\\023\\277\\321s|\\325\\237\\370\\201m\\372`\\355\\310\\316\\334?\\364'\\003*Ni}A\\272Y\\313\\002\\2154\\361m\\243z\\322T\\315\\353w\\210\\203\\255\\271K\\227\\226\\247	\N
746b56f3cb9593521a5a947415f34a3e	old	alice	\\215\\252>\\265\\017\\363\\261\\212M8\\315\\345\\212\\033\\2636\\020j,5\\352\\372\\013\\217\\335kz\\202\\342\\336\\253\\370\\224\\215i\\215\\204\\250\\332\\347\\016r\\353(\\007\\257%\\231	\N
9fa0bc2957aa8b2e3fe65b7a9723651c	old	alice	p\\237\\304\\255\\0112\\352%\\377\\361\\306\\365\\313B\\20439 \\225ps\\014\\004\\220\\005\\373\\316\\373\\\\\\350\\365\\374\\350h/\\271P\\231\\032\\356\\377\\351H\\011	1798700860966
\.


--
-- Data for Name: device_requests; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.device_requests (hash, user_code_hash, client_id, terms, answered, grant_id, poll_interval, polled_at, expires_at) FROM stdin;
\\256\\247\\205\\366\\224+\\324\\023\\272\\010i\\35422"G\\362l\\334!\\235\\030BP\\3642s9t\\013\\020+	\\370Lhb_\\035\\224\\030^\\022\\234\\231\\373bW\\340^8a\\205Q\\261\\354\\312%e g\\364\\253a\\022	tv	{"scope":["openid","offline_access"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":null,"amr":[],"acr":null}	1	e485b36fa4fe33a5fae2349844d5dd77	5	\N	1798701458049
A\\316\\213JEs!\\330\\272\\016/\\301z\\276?\\315B\\340X\\370\\221\\273\\000p\\255\\206\\036\\360\\374\\271\\374Q	i\\246\\214\\2437\\014\\007\\024\\017Rz?\\362\\007\\217\\241r%\\211|O\\357\\255\\347\\370\\274i\\244\\001I\\231q	tv	{"scope":["openid","offline_access"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":null,"amr":[],"acr":null}	1	\N	5	\N	1798701458070
\\301\\017\\236\\014j\\251u\\316t\\311\\247\\256&T\\025\\306'8\\241\\035\\276\\244'3\\004=\\254\\206\\342\\002\\355?	\\201\\224\\377V\\025\\353\\353\\243X\\221\\365\\233\\302\\342\\217t\\276o\\303\\234\\303"\\220\\327YfbF\\246\\233\\206\\032	tv	{"scope":["openid","offline_access"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":null,"amr":[],"acr":null}	0	\N	5	1798700858100	1798701458088
\.


--
-- Data for Name: factors; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.factors (id, user_id, kind, label, sealed_material, last_step, created_at, used_at) FROM stdin;
60f4740cdfa073c84dd64b48f781944d	e7651325e571375eb1c33295b9ea1ab1	totp	Authenticator app	\\211\\267v\\320\\235\\354O\\034\\260\\0321\\214:\\214I\\311]\\273\\277\\017\\262b\\242#\\354\\315'c\\007c\\372\\306\\246&P\\257\\031\\337\\246\\012c\\005\\343\\251\\246\\022\\354X	59956696	1798700857073	1798700857157
-GsAkgx7UqcaO1pFq6z-5eCkvhrefRbAPeGEGVs204s	aadf9f97f40d7c07392eed7ae19690a1	passkey	Passkey	\\005\\207+\\016&\\355JWB\\352X\\177q'\\021\\254\\346\\211x\\012pkb\\313\\204II\\002\\276\\273\\034\\265=\\330\\242vBh\\035\\370\\211G\\0310(t\\321\\224Vj5p>\\323\\267\\354J\\1776G9\\270\\177\\332\\310\\010h\\0349zO\\257(<\\002\\347*\\321\\032\\260\\260\\011M\\1773\\336\\203\\025\\217\\204\\202f\\202N\\232\\341\\364z\\234I\\345\\227\\004\\271JIb"q\\370\\310\\356\\005S\\010\\336.\\2559\\377\\300\\345\\026H[\\313#\\341:!\\311N\\240#\\242\\303\\020\\007\\232\\240v\\350(k\\3712\\253"\\245=S\\210G\\265?D\\005\\313-\\034$\\371\\325\\020[\\262%\\34361m\\304\\354$\\025\\315\\31410\\232\\021\\270\\226\\264\\251\\352S\\203w\\034\\257.\\242JL\\370;q9\\275b\\212\\345\\336\\252is\\026T\\217K\\362\\266\\323\\202U\\326\\375\\0028\\342\\324\\333h\\263I\\255\\032[\\274\\362u\\023\\313\\240\\264\\332J\\344\\310\\202$6\\273M\\012l\\332?i\\326\\321\\345\\327t*\\343,\\315r\\327\\232W2\\014\\301y\\313&\\261\\313\\342\\247\\343\\245\\000\\023E\\330\\302\\355\\360\\327F\\026\\013U7Fr{!\\324\\210\\327\\220\\220U\\021Z\\254\\231\\271_o'\\\\\\236\\374DD\\335\\237\\017\\304O]M\\313\\2450\\331\\372l\\273\\032\\030E\\353\\322\\366P\\220\\036\\377\\251\\362\\264j@XF\\325\\036M|\\246\\260\\317G\\204D\\260\\023g\\364\\302\\320\\013- \\322\\254\\033\\227\\037;C\\351\\322\\350\\254\\004\\240\\002.\\241"\\222}\\217e'\\305f2;d%\\344\\201T\\206\\222\\025)\\211\\351l\\370^\\215\\020\\315\\013B\\331\\243_[#\\240\\314\\377O\\033\\254\\364\\330!\\035\\245Qo\\310`\\006\\012\\011w\\221\\360\\224\\225\\1771\\213M\\021\\2661l\\260\\332\\317\\231\\003\\327~\\373\\253\\243[]\\336\\0049\\337\\276\\255\\254C\\024\\324\\233,w\\303#\\324M\\314-Z\\000\\262\\332\\223\\227\\313\\333\\375\\357\\035\\026\\362k\\327}\\304\\370\\341dW\\220\\342\\243xU\\361`\\036\\324\\330\\265\\015\\337\\356\\271\\011\\364\\263'I\\256\\210 \\235\\005\\014#^\\353\\320\\235-\\356\\227\\223b\\217\\250H\\232\\021\\371\\230\\263&&E\\232\\304\\012a\\255\\366L\\016\\005\\022\\372\\325'\\201F\\366ML]\\237\\236\\315\\304	0	1798700857471	1798700857506
790683f4c8d41044a2d2a92231fab05e	7dd1d8c9788a9ed42794af839c82bf54	totp	Authenticator app	5\\014e\\216\\036X\\215\\006d\\031\\207\\0256\\361D\\273J\\200\\335\\2404\\213x\\001\\202\\025\\023O\\356\\010\\012E\\222\\015!$\\227\\223\\017\\361\\200\\231\\253\\274C\\335\\347(	59956695	1798700858388	\N
\.


--
-- Data for Name: feed_head; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.feed_head (seq, salt, follows) FROM stdin;
21	376452396311598134	-1371990001504063349
\.


--
-- Data for Name: former_names; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.former_names (folded_name, name, user_id) FROM stdin;
maiden	maiden	627d86ac9a0b64d44fc98d671cc76b13
\.


--
-- Data for Name: grants; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.grants (id, client_id, user_id, session_id, terms, created_at, expires_at) FROM stdin;
7447246af045fb6a5bef959979e10487	guichet	041480699f9037287e3bf8b1336f8e77	9d7375893dc22214353a53560b1c71cf	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700853717,"amr":["fed"],"acr":null}	1798700853717	1798701453717
275508dccb44ef390f3ada339d9db9e1	notified	041480699f9037287e3bf8b1336f8e77	9d7375893dc22214353a53560b1c71cf	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700853717,"amr":["fed"],"acr":null}	1798700853776	1798704453789
37acfb84aa2e9518663b02cb7cc287d9	guichet	e3671f9d2a92b47399dbfb0fa79bcd33	4d6bbd3f0b321a87ed83b33e07fce62e	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700856810,"amr":["pwd"],"acr":null}	1798700856810	1798701456810
d4ca56e5940ce596ebe62e5a49029afb	guichet	e7651325e571375eb1c33295b9ea1ab1	9eaf00b0dbe138899f744404581c55fb	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700856903,"amr":["pwd"],"acr":null}	1798700856903	1798701456903
60bad05c2fae196778c53fca35c98ad6	guichet	e7651325e571375eb1c33295b9ea1ab1	e648ac01542388eec869a1364b5a2f9b	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700856995,"amr":["pwd"],"acr":null}	1798700856995	1798701456995
9b33d71e14525daf654c41ae87ba8545	guichet	e7651325e571375eb1c33295b9ea1ab1	47cc074dac731e2bd8ff444a4cd756de	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700857157,"amr":["pwd","otp","mfa"],"acr":null}	1798700857157	1798701457157
b4d1b901e9eb8b311f35d9224da45eb2	guichet	e7651325e571375eb1c33295b9ea1ab1	520f030802899df1f8dcb2ab398f0f24	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700857227,"amr":["pwd","otp","mfa"],"acr":null}	1798700857227	1798701457227
d495a0c27b270a779fbd6fe54aa85f80	guichet	e7651325e571375eb1c33295b9ea1ab1	e648ac01542388eec869a1364b5a2f9b	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700856995,"amr":["pwd","otp","mfa"],"acr":"urn:guichet:acr:mfa"}	1798700857256	1798701457256
e527f8c0d3b8850ca213a049f8925009	guichet	450cc8dbdf861721c475204959317e77	de3672dd56f6c7a9ec87b9c7bca2b568	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700857345,"amr":["pwd"],"acr":null}	1798700857345	1798701457345
b7b9f1fc9bb8eed0d2063f70e796663c	guichet	aadf9f97f40d7c07392eed7ae19690a1	79cd4f24e53abe1d55590fb2ba8801ac	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700857422,"amr":["pwd"],"acr":null}	1798700857422	1798701457422
faab490620bb5b6285aadc737f51cae3	guichet	aadf9f97f40d7c07392eed7ae19690a1	d52af96dea4501ef7076ca907b7a4516	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700857506,"amr":["pop","mfa"],"acr":null}	1798700857506	1798701457506
f7a0529db0ca88c92b887a083fd40478	guichet	15bb55a45f53c38476f7b5aa6e65e8fd	2afccee81a85af0352d7474379b7b646	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700857565,"amr":["pwd"],"acr":null}	1798700857565	1798701457565
c49be14cf46a4e33362aa683fcd003b5	guichet	9203b15946a109cfd40c277164330a70	e55d06bac0edf058d56c9ecd5d041d1e	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700857751,"amr":["pwd"],"acr":null}	1798700857751	1798701457751
cb1dd2414ca11258916986c2ae0dd16b	app	e7651325e571375eb1c33295b9ea1ab1	e648ac01542388eec869a1364b5a2f9b	{"scope":["openid","profile","email","groups","offline_access","reports"],"userinfo_claims":["name"],"id_token_claims":["email"],"resources":["https://app.wiki.test"],"authenticated_at":1798700856995,"amr":["pwd","otp","mfa"],"acr":"urn:guichet:acr:mfa"}	1798700857832	1801292857859
0b5b21b2a6502dc41bea34e9b7e8b466	app	\N	\N	{"scope":["reports"],"userinfo_claims":[],"id_token_claims":[],"resources":["https://app.wiki.test"],"authenticated_at":null,"amr":[],"acr":null}	1798700857878	1798704457878
8bfc6f0e653df70408796a567d40798f	app	e7651325e571375eb1c33295b9ea1ab1	e648ac01542388eec869a1364b5a2f9b	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":["https://app.wiki.test"],"authenticated_at":1798700856995,"amr":["pwd","otp","mfa"],"acr":null}	1798700857895	1798704457902
8c5ceb39f636eacc2c4a27ee087213c5	app	e7651325e571375eb1c33295b9ea1ab1	e648ac01542388eec869a1364b5a2f9b	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":["https://app.wiki.test"],"authenticated_at":1798700856995,"amr":["pwd","otp","mfa"],"acr":null}	1798700857909	1798704457915
6a45326596a5c8ae0d9ff1d312211c74	app	e7651325e571375eb1c33295b9ea1ab1	e648ac01542388eec869a1364b5a2f9b	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":["https://app.wiki.test"],"authenticated_at":1798700856995,"amr":["pwd","otp","mfa"],"acr":null}	1798700857922	1798701457922
091f796817fcf5da3958bee6908c86eb	guichet	9203b15946a109cfd40c277164330a70	a8f68e93ee8123f4b585107345adfeeb	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700857959,"amr":["pwd"],"acr":null}	1798700857959	1798701457959
e485b36fa4fe33a5fae2349844d5dd77	tv	e7651325e571375eb1c33295b9ea1ab1	e648ac01542388eec869a1364b5a2f9b	{"scope":["openid","offline_access"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700856995,"amr":["pwd","otp","mfa"],"acr":null}	1798700858063	1798701458049
a77308f6495d5f18dd07c01a09f13686	keyed	\N	\N	{"scope":[],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":null,"amr":[],"acr":null}	1798700858109	1798704458109
1c2d9c7325fde1bba80bb84848eceb10	guichet	9203b15946a109cfd40c277164330a70	6f727a09336523bf9cd50f6e075d7c00	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700858127,"amr":["pwd"],"acr":null}	1798700858127	1798701458127
53d3ba50f4add42d22574f2567d46f4d	guichet	9203b15946a109cfd40c277164330a70	d89e1ce0f3b5df25cef6baa547b0a6af	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700858207,"amr":["pwd"],"acr":null}	1798700858207	1798701458207
c32660eeabc7f0605184acf906701cec	guichet	9203b15946a109cfd40c277164330a70	0b962b27e1391875e8627b9aad3d586a	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700858273,"amr":["pwd"],"acr":null}	1798700858273	1798701458273
0a76a5211d1be3f5b12886df6ba082b8	guichet	7dd1d8c9788a9ed42794af839c82bf54	e48f25b3a5ecb21e4d1f6aa1c3d67cfb	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700858333,"amr":["pwd"],"acr":null}	1798700858333	1798701458333
3cc4b29af5dbe0faf731a22c27b1f342	guichet	55d771ebfeecf59779b6fa382da5522e	302e2d358e2ee60eda70ce85d01218cd	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700859107,"amr":["fed"],"acr":null}	1798700859107	1798701459107
7e9ffc6853f8f3f9542b31a4b8f8a413	guichet	9203b15946a109cfd40c277164330a70	159e5f4b8d407bc9e0fc4e30c2205392	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700859282,"amr":["pwd"],"acr":null}	1798700859282	1798701459282
a9180128ca370c2b2530abd0b4d8d9cc	notified	9203b15946a109cfd40c277164330a70	159e5f4b8d407bc9e0fc4e30c2205392	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700859282,"amr":["pwd"],"acr":null}	1798700859327	1798704459334
9d1d67271085c2d1cb497b979ebbc64d	notified	a922f0e886dda95927872f41cdcbbc68	47815ac5314180ee44a9010521adb470	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700859344,"amr":["pwd"],"acr":null}	1798700859344	1798701459344
50b2338dc2a27de3768c760b2bb17a78	guichet	1212ee901ed89bb17c034d06db6c24b0	c954dd044837a128cdadb6658341b273	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700859686,"amr":["pwd"],"acr":null}	1798700859686	1798701459686
da2f1d729730aabd35ed946d3fc8d16f	guichet	9fa0bc2957aa8b2e3fe65b7a9723651c	be939ed3c3f4538a30d3ea5b81a6164b	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700860919,"amr":["pwd"],"acr":null}	1798700860919	1798701460919
4943abe7bc51ee4950f81b759bd88f91	guichet	746b56f3cb9593521a5a947415f34a3e	175da31085154c277b94bb69828a5557	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700860861,"amr":["pwd"],"acr":null}	1798700860861	1798701460861
508c67261c8d98e83837189284322dcd	guichet	a922f0e886dda95927872f41cdcbbc68	c269c530175c74ff8e6eb567092b83b1	{"scope":["openid"],"userinfo_claims":[],"id_token_claims":[],"resources":[],"authenticated_at":1798700864414,"amr":["pwd"],"acr":null}	1798700864414	1798701464414
\.


--
-- Data for Name: guesses; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.guesses (hash, clear_at) FROM stdin;
\\354\\010P\\226E\\276\\\\\\340\\231\\256\\234\\031\\306\\3073\\002\\363F\\343\\023\\332M\\246k\\216\\021\\226P\\256\\030U\\361	1798700858093
,{<yP\\356K;\\316\\277\\260%\\212 \\263+\\205FOk[\\037d\\376\\177\\251Ep\\221\\001\\246\\354	1798702064091
a!\\200\\372\\304\\004K.\\332tYC:\\014\\252b(U\\2761\\251\\2746\\034v\\001\\005\\245>A2\\324	1798701764475
\\341#\\033D\\363\\223\\266o\\2377\\225\\321\\271\\340B\\354\\004\\026\\366H\\300\\315\\007?s(\\212\\241\\321\\2315\\016	1798700924475
'T\\012\\204\\336.\\201\\336I\\016\\276\\376\\303\\371\\314b\\301&\\030E\\236*"e\\226b\\364P\\223\\301c\\262	1798702364475
\.


--
-- Data for Name: guichet_migrations; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.guichet_migrations (version, applied_at) FROM stdin;
1	1798700852550
2	1798700852550
\.


--
-- Data for Name: host_cookies; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.host_cookies (hash, session_id, origin, amr, created_at) FROM stdin;
\\327i\\203\\321\\216A\\322\\271\\305/g\\177o\\371\\202U";\\207\\215_\\270\\207\\032\\351\\371_y\\332\\013^\\374	4d6bbd3f0b321a87ed83b33e07fce62e	https://app.wiki.test	pwd	1798700856874
\\360\\346\\332G\\001\\335\\364Q\\250}\\361"\\220|z\\021 M\\373\\271\\016S\\212nT\\230\\302\\033f\\251\\333\\277	9eaf00b0dbe138899f744404581c55fb	https://app.wiki.test	pwd	1798700856960
\\372\\356O\\325s\\353N\\177\\242h\\015\\027\\353L\\201\\004\\177\\370D\\177g\\002o\\020\\365\\256\\2768\\226\\034\\202\\177	e648ac01542388eec869a1364b5a2f9b	https://app.wiki.test	pwd	1798700857041
v\\206\\325\\372\\303\\346\\242gA\\222Z>~\\242pjXc\\271\\332\\253\\0337\\320\\1772\\301\\310\\307\\327\\357 	e648ac01542388eec869a1364b5a2f9b	https://app.wiki.test	pwd otp mfa	1798700857263
\\027\\205\\220\\343!(\\3055\\264\\024Dl\\277"U\\357\\251g\\035\\261\\315)\\224\\011I\\242\\245\\365\\366\\333\\333\\203	de3672dd56f6c7a9ec87b9c7bca2b568	https://app.wiki.test	pwd	1798700857379
}\\344"\\035s\\232\\\\\\342\\214\\237\\243j\\252\\360\\2649\\230\\222X\\022xP\\304\\221\\356\\323&\\034w\\217\\335\\007	79cd4f24e53abe1d55590fb2ba8801ac	https://app.wiki.test	pwd	1798700857458
<N3'\\202d\\267\\262m\\264\\345FM9\\272\\243\\364\\230\\201\\001\\364\\263O\\271 \\204\\310+\\306v\\356\\351	d52af96dea4501ef7076ca907b7a4516	https://app.wiki.test	pop mfa	1798700857527
\\247\\372}\\002\\224\\350\\037\\241l/\\306\\265\\243!\\177\\213\\261\\313\\224dW\\014\\015\\375\\033b\\370\\262\\253\\266vw	2afccee81a85af0352d7474379b7b646	https://app.wiki.test	pwd	1798700857603
\\310nN\\261(\\011\\220\\226\\226M\\245\\233\\246\\273\\315\\245P\\202\\004\\250\\017\\326\\354\\023\\276\\305u\\022\\3115F\\017	e55d06bac0edf058d56c9ecd5d041d1e	https://app.wiki.test	pwd	1798700857794
\\245\\220?\\011,dXt\\236\\373\\253\\375{\\\\r\\233\\037L\\306\\226\\255\\030\\354\\356f\\317\\253\\207{\\332\\272\\241	a8f68e93ee8123f4b585107345adfeeb	https://app.wiki.test	pwd	1798700858019
6\\232{\\240t\\275\\234o\\015,\\332D\\350\\236\\231y \\022p6\\361\\311<\\344\\232j\\232lyB\\364\\031	6f727a09336523bf9cd50f6e075d7c00	https://app.wiki.test	pwd	1798700858170
\\264\\032\\026\\247\\201\\266\\275\\266\\312\\365\\351\\302\\220\\220\\350\\030e6\\233\\037b\\200\\250g\\367\\332\\016\\272\\246\\337\\277\\351	d89e1ce0f3b5df25cef6baa547b0a6af	https://app.wiki.test	pwd	1798700858243
\\334\\223%\\371\\\\\\350\\2008F\\337-\\212$\\377\\020\\265\\252\\214\\275\\355\\235\\241^=Z=\\330\\237L\\0324\\306	0b962b27e1391875e8627b9aad3d586a	https://app.wiki.test	pwd	1798700858307
r(\\012\\317\\222\\\\f\\341`\\217E;\\\\Z\\354?\\340!\\022\\016\\310=\\307\\030\\225\\243\\370\\241\\216\\377\\233\\351	e48f25b3a5ecb21e4d1f6aa1c3d67cfb	https://app.wiki.test	pwd	1798700858364
$\\215\\002\\226a\\225$\\343\\004\\354\\353\\227\\226$\\307N!\\007\\354D\\337Ce\\245\\336~\\225\\200q\\265>\\215	302e2d358e2ee60eda70ce85d01218cd	https://app.wiki.test	fed	1798700859124
\\213\\000,\\203\\340]\\215\\317\\204\\253\\201\\300\\223\\245m\\350\\003\\231}\\344\\250"+\\200\\367\\341\\177\\204\\265\\312W\\241	159e5f4b8d407bc9e0fc4e30c2205392	https://app.wiki.test	pwd	1798700859319
\\332\\326\\033\\202<\\312ea\\307\\202@\\351\\031\\227\\330\\374@\\321\\227\\344\\013F\\371\\216+3G\\211\\326'\\261\\214	c954dd044837a128cdadb6658341b273	https://app.wiki.test	pwd	1798700859726
a\\2464pC\\344\\376\\011!\\014\\2151U\\343]\\267\\327\\002\\023)\\035\\346<\\360\\232\\351{\\301W\\2712\\207	175da31085154c277b94bb69828a5557	https://app.wiki.test	pwd	1798700860893
\\337\\220\\263\\237\\036q*(\\217R7d\\250\\250\\313]\\225\\275@\\205\\360;-c6\\252\\364\\215\\005(\\241\\017	be939ed3c3f4538a30d3ea5b81a6164b	https://app.wiki.test	pwd	1798700860954
\\263\\217\\015P\\224R_\\202\\026\\367\\006\\331Kr\\363N\\036\\332\\225\\035kU\\275\\330%Q\\267\\020\\347\\022mU	c269c530175c74ff8e6eb567092b83b1	https://app.wiki.test	pwd	1798700864451
\.


--
-- Data for Name: internal_ca; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.internal_ca (id, sealed_root) FROM stdin;
1	K6Z.i\\331\\311\\224\\027\\233\\230\\301H\\012\\037\\014,\\237\\021\\223|.\\237\\017\\3468~\\007\\2553fS\\001\\264\\211(f5\\341/\\217\\254\\365\\2060\\307\\327\\370]\\322\\3324o\\241\\337\\023qS\\373;\\373#h\\337\\342\\302\\263\\2249\\014\\361\\030\\301T\\3023D\\007\\327\\327\\204\\010\\335"8?\\364\\250\\012\\251\\347\\240{QC>\\365\\303(d\\266\\211\\234\\241\\373<\\273\\0155\\036>D\\224">\\013\\357\\036\\3777\\247\\263\\223,\\032N\\347\\377\\275\\316\\217\\032E\\275V\\015\\337\\027\\214D:\\351pLV\\355K\\367^V\\274\\210L\\2455\\023\\343\\033\\212\\211\\341\\004deX\\246-\\301\\362\\341\\347\\341\\000\\3338\\253\\273\\251\\274"a\\346\\240t\\367\\234V/\\275+\\337\\005\\316\\241\\035`'\\220\\236\\300d"\\220\\355\\200y\\277@\\367\\232\\007\\210:O\\341\\277h\\221\\334C\\347\\363\\332\\004|\\327\\255\\300\\2145\\207zwU\\235\\251\\346\\207\\275h\\2772/\\334\\223]\\025&/S\\345ui|\\026W\\323\\360\\334\\323 \\342\\361\\2447Q'"\\005N\\223A\\310L\\011\\036Qo<\\325\\021\\263\\205\\330\\346712Q\\352N2\\376b%\\022\\262\\212R\\253\\014W\\217)x/\\024\\331\\302r\\022\\232\\223\\341ki\\216k\\353\\347\\260=\\024)\\023\\237\\007\\377\\024\\310\\240\\017T\\220H\\034\\364Uc\\221\\254\\214\\350\\367\\355p\\233A\\031\\032\\240"\\337\\264\\0030/\\272\\027\\252\\013Tj.\\014S\\013\\276\\244\\316I\\252b\\0109\\233_\\343\\011\\317k f\\265;6\\305\\332\\0148bs\\3606\\202\\342\\235\\311\\252[\\005/\\327\\271A\\264W\\021\\331\\346\\324\\222p\\325\\361\\367\\327Cq\\264\\0216\\024\\227}\\257u\\355\\246\\300\\274\\216y_ZOf.\\2501\\211\\026\\224S\\366\\243\\213\\277-8\\366\\033\\332-\\234\\035\\000B\\320\\320\\0151\\334['\\013\\246!\\312o\\353_AA\\277\\373\\017\\336\\2111\\266\\233\\366=\\326\\261\\343^\\232\\332\\314\\303\\307\\223?\\255\\207\\327\\244\\022d\\374\\240\\310\\363{W\\013%\\334\\377\\255\\337\\253QfI\\230\\303\\375\\025\\330P\\354h\\004(\\2438\\177e\\222\\025%I\\303XI\\211\\326\\220\\302\\027\\214\\246\\036\\326\\015\\370b\\261\\220\\200\\342\\265\\246\\237\\344hQ[\\201-\\026\\320\\250\\354\\022\\356\\253\\247\\230\\363\\253\\204\\214\\316`\\316[\\010\\260\\203\\005\\011u\\002\\323v\\224\\031\\016(\\272\\372\\353\\250: \\255j\\203\\350\\332K\\223T\\264\\341!\\336.\\205x!\\004,\\330_I]@\\251#(\\200\\034\\205c\\373\\017\\341\\371\\\\6\\337"CMy\\265~Q\\326\\325\\330\\234U\\343G\\242\\020\\242\\253\\300\\310y\\024\\\\Mlb\\012]\\366a|\\241\\340\\331\\317\\250e\\027u\\366\\323\\275\\301fZ\\200wZ\\377\\022=Z\\250{\\303\\177A4\\327[e\\273\\306\\026\\315\\241\\211A\\317Uu\\204\\230\\372`\\004\\213s\\207K\\347\\324^\\262K\\2513u/\\\\5\\037nP\\341\\303=\\266\\032\\363\\001+\\312\\343MK\\246\\377s\\262\\375\\0146@=\\2347#\\316\\23361hr\\237\\226\\361+\\214H\\346\\024Wn\\025J\\014\\240\\220x\\014\\241\\246\\370!\\347\\314\\357\\024\\222\\321$\\372\\276nK\\305lC\\301\\020\\251\\220\\324\\255,\\252\\210l\\337RW/h\\013\\201\\314\\250\\032\\025\\021\\020'Y\\277\\376\\006\\255[\\341\\350\\337\\366\\336\\340\\270<\\300\\010u\\021\\231\\302\\030~\\346\\230,\\014\\3434\\201\\214\\201)t3E\\036I\\011\\246f>G>%\\340\\21018\\362\\301H\\374\\321\\302\\263\\331#\\321:\\226zw\\202\\250\\376\\307\\010\\335\\345\\355r;m\\233P\\202\\331c\\310}\\352\\201!x\\212;H\\357#\\375\\231g!\\035d\\026jl\\234\\242\\233+F\\353>"#\\337\\373\\200q\\027V\\023r\\304\\336\\336\\2505\\313\\363\\216\\037\\274x\\211\\000\\204\\000\\214B|)\\2044\\307D\\311l0m/\\273\\254\\203\\247g<\\347\\031\\3551\\362\\324\\367&\\231(\\015\\271ol\\016\\200z\\020\\022-s@\\215\\301\\010\\177|\\020\\217\\305\\350\\256\\264\\237\\3224\\333W\\260\\3673&\\301\\344\\250DYW\\025\\246^tb!t ]p1#\\273\\334\\2554\\011\\366\\263\\367\\300pv\\230\\256\\001\\240\\036\\220\\272\\3009\\220\\350\\235\\204i\\363\\000o\\364\\035\\214\\251\\230\\024\\2100^a\\307\\365Ab\\007\\235\\346\\271\\320xX\\206F\\366\\324\\223(\\356tT\\344_\\322IH\\235';r\\335\\377OyA&\\266\\2735\\177\\336\\2534\\202\\332\\312\\216\\213+\\335\\346\\257\\016\\334\\326Y\\377Ck]%\\337\\210
\.


--
-- Data for Name: kept_forms; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.kept_forms (hash, client, size, expires_at, sealed_request) FROM stdin;
\\242\\320q\\377\\367\\032\\007\\305\\350\\030\\266\\244\\225\\032\\203\\035\\345\\012\\2740\\233n\\024R}\\365~\\276\\201\\027\\026\\300	127.0.0.1	65536	1798701758181	\\315\\317\\326`\\001\\216\\233\\012\\315Lw|Y\\320o\\255b\\362\\264\\313)\\265\\325"\\220\\333\\304\\253g\\011-b\\265\\347\\311Nt\\215\\316\\033\\213\\024\\235\\020\\306V\\320\\356=!+\\033\\3537!\\217\\3430\\263Wa\\250\\241\\235E\\323\\237\\366k0\\211\\367x\\236\\2536[W\\311lb\\357\\007\\012\\206P\\364\\241\\362|Oue\\362\\310\\020\\377\\012"c\\360\\372\\322\\322\\361J\\034\\337\\321\\224\\012+V\\207%;\\026KV\\307\\340\\270\\240X\\212\\015\\367\\327\\371\\370KG\\265
\\240l9\\315D\\235\\256\\361z\\021\\012U}\\201\\020\\337\\013C5\\207K\\017\\347G\\204{\\272\\211e\\343\\370U	127.0.0.1	65536	1798701758193	\\366\\242\\020\\273\\007i\\307\\247\\270{f\\236z\\237L\\224\\337\\361%DT\\225\\306\\\\\\326\\313\\242\\246\\225\\205#\\317{\\275\\374\\203\\030\\271\\225\\233\\3348\\366\\350\\\\\\255\\263r\\256\\347\\235sM@\\326|!\\253p\\211^\\014\\304\\325`M\\354\\012\\201\\226\\331Z\\022A\\026(\\224\\364\\363\\356Cd9w\\223\\373\\220<l\\252[\\361\\334nP\\220\\350&\\265\\011A\\037B&s\\236e/\\335\\020\\361JAC\\306(\\374U\\361yv\\362\\003B\\020G\\333\\255\\177\\261bA\\360
+\\264\\357\\271\\011\\254\\317I\\307.\\333\\003J\\011\\306\\202\\356\\275[\\324\\225\\352\\337\\032o\\001\\254\\342\\350[\\212\\326	127.0.0.1	65536	1798701758260	:L\\336\\027\\036\\320\\341D\\227\\213\\373\\3331\\2544\\273\\015m\\001v\\252V\\251{\\233\\023\\020\\242H\\253RAvkkw\\377\\331\\340g\\230\\370\\364\\024\\264\\026\\002\\322\\343\\237\\304\\256\\200\\346\\013\\225\\374^\\343<\\301\\237\\177\\347\\211\\313'\\244\\017\\2755\\247\\235iT\\362\\354\\223\\030i\\376qV\\2714`\\300eJ\\3254\\341\\204jti\\352>\\024<V\\212\\275\\005\\002\\2474\\372\\234?P`2L\\264\\344\\2124|6\\267!\\365\\303\\013\\327Hz7x\\315\\217\\344
\.


--
-- Data for Name: known_clients; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.known_clients (id, fingerprint, removed) FROM stdin;
app	\\032GB\\007\\331fv\\020\\276!BK&\\355U\\231\\251\\264(\\340$\\031^\\256\\351n\\255!7E,\\374	0
tv	2\\214X\\321\\0272\\303\\302O"S\\315x\\015\\324\\337\\205\\2206_2\\217XG\\337>D\\3558\\2468^	0
notified	\\202\\216\\342#\\304R\\020$\\007/\\345\\254\\210\\271\\315\\251\\330\\361\\242>\\027d\\014\\207\\247\\256\\352\\\\@\\025\\017\\362	0
keyed	\\227\\345\\201\\332\\037\\300\\003T\\351\\211\\004\\245\\341}\\263a\\232\\007\\260\\016\\333\\354\\277\\267D\\206\\337\\306\\000\\341l^	0
\.


--
-- Data for Name: lapsed_sessions; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.lapsed_sessions (session_id, client_id, user_id, browser_hash, source_session, ended_at) FROM stdin;
9d7375893dc22214353a53560b1c71cf	notified	041480699f9037287e3bf8b1336f8e77	#\\375\\341\\210\\177\\354\\263\\233\\204\\343p\\343\\253\\270\\000Y?#\\236\\016\\302\\036\\334\\350_\\206\\254I\\247Z\\372\\314	lars-at-the-provider	1798643253717
\.


--
-- Data for Name: links; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.links (user_id, hash, expires_at) FROM stdin;
d6580d233aba7d3bdfc1f99788c651f0	\\300\\030\\3759\\030|\\336B)\\2353\\344uS\\355\\217@\\266\\253S4\\003\\030\\242\\324\\346M=C`Y\\200	1799305656192
38a73c4cff5f91bdbd15a80f26b86074	\\023~i\\370\\012\\224Q\\237y\\015\\266\\235\\327\\350\\204\\275\\214^\\244\\037\\037,t\\25491\\334\\177i%\\023\\303	1798787256321
\.


--
-- Data for Name: logout_notices; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.logout_notices (session_id, client_id, user_id, attempts, due_at, created_at) FROM stdin;
5ea2dbd520dd96c9f02c519488994339	notified	9203b15946a109cfd40c277164330a70	3	1798700866388	1798700859256
\.


--
-- Data for Name: mail; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.mail (id, user_id, kind, recipient, language, sealed_link, in_bulk, attempts, created_at, due_at, expires_at) FROM stdin;
8b7cfdf461d9b09e9778d8c7479a0246	7dd1d8c9788a9ed42794af839c82bf54	factor_added	carol@example.test	 en en	\N	0	3	1798700858388	1798700865477	1798960058388
35b2a36a644966df3199ad89f8788001	dcd35ce98706d7a2fea85ab65f2bc690	invitation	mona@example.test	  	#\\362Z\\342\\347\\261\\2467R\\256\\206\\322\\225>I\\012OX=)\\241\\273\\267\\276\\247}\\313\\311#\\013}\\263\\006\\016-\\335\\232B\\252!\\220\\264\\234\\224\\255I?\\315\\262#\\015\\237\\211\\363\\347\\016\\245%\\277\\025\\337\\344\\333V\\363\\302\\223\\375\\331\\263\\240	0	1	1798700863715	1798700865002	1799305663715
4679e7350e401a952d4399b8e0ce1bc8	7abd09557be21e759e1100d0f1a8a3d6	reset	rolf@example.test	 en 	G\\036_\\003\\371Bl\\202\\251!x?\\3201\\011\\223K\\004\\377\\\\\\263)\\201\\001\\336\\225\\263\\311\\2720\\372V\\244)C\\247\\275[\\011\\343\\225\\342\\303h\\\\\\321\\267d\\224F\\324\\300\\000Bx\\036\\372kM\\262\\324\\317\\276S\\006\\264\\010\\3403DE	0	1	1798700864091	1798700865257	1798704464091
300e10c824e48b1fa2a683f045085f3d	e7651325e571375eb1c33295b9ea1ab1	factor_added	alice@example.com	 en en	\N	0	4	1798700857073	1798700872511	1798960057073
\.


--
-- Data for Name: mailed_links; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.mailed_links (hash, user_id, expires_at) FROM stdin;
zvx\\201\\030\\203\\252A\\361a\\272X\\200v[\\205J\\246\\001\\302\\355_\\307\\246=m\\002M?GxH	dcd35ce98706d7a2fea85ab65f2bc690	1799305663715
!F\\250\\355"\\330\\023{\\266\\254L\\363mj\\372\\223\\313\\034\\341\\252\\262O8Bf\\336W\\357\\271\\212\\377\\367	7abd09557be21e759e1100d0f1a8a3d6	1798704464091
\.


--
-- Data for Name: master_key_check; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.master_key_check (sealed_probe) FROM stdin;
/n\\331\\311\\223\\270\\216/i%ph\\274y\\340\\023\\221\\026\\305|\\000Pdd\\241\\205\\323Ur\\320GUn\\244N
\.


--
-- Data for Name: memberships; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.memberships (user_id, group_name) FROM stdin;
e7651325e571375eb1c33295b9ea1ab1	admins
e7651325e571375eb1c33295b9ea1ab1	staff
d6580d233aba7d3bdfc1f99788c651f0	staff
7dd1d8c9788a9ed42794af839c82bf54	staff
55d771ebfeecf59779b6fa382da5522e	partners
12ed93f141a335b482daf95b385e686e	staff
536b42cdcedcd2639c0ce55418db6a75	archive
\.


--
-- Data for Name: opened_apps; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.opened_apps (id, app, expires_at) FROM stdin;
9d7375893dc22214353a53560b1c71cf	https://app.wiki.test	1799305653717
9d7375893dc22214353a53560b1c71cf	client notified	1799305653717
4d6bbd3f0b321a87ed83b33e07fce62e	https://app.wiki.test	1799305656810
9eaf00b0dbe138899f744404581c55fb	https://app.wiki.test	1799305656903
e648ac01542388eec869a1364b5a2f9b	https://app.wiki.test	1799305656995
de3672dd56f6c7a9ec87b9c7bca2b568	https://app.wiki.test	1799305657345
79cd4f24e53abe1d55590fb2ba8801ac	https://app.wiki.test	1799305657422
d52af96dea4501ef7076ca907b7a4516	https://app.wiki.test	1799305657506
2afccee81a85af0352d7474379b7b646	https://app.wiki.test	1799305657565
e55d06bac0edf058d56c9ecd5d041d1e	https://app.wiki.test	1799305657751
e648ac01542388eec869a1364b5a2f9b	client app	1799305656995
a8f68e93ee8123f4b585107345adfeeb	https://app.wiki.test	1799305657959
e648ac01542388eec869a1364b5a2f9b	client tv	1799305656995
6f727a09336523bf9cd50f6e075d7c00	https://app.wiki.test	1799305658127
e48f25b3a5ecb21e4d1f6aa1c3d67cfb	https://app.wiki.test	1799305658333
9a8914adc8a61d8a1649cfe5f915ac3b	https://app.wiki.test	1799305658447
302e2d358e2ee60eda70ce85d01218cd	https://app.wiki.test	1799305659107
5ea2dbd520dd96c9f02c519488994339	https://app.wiki.test	1799305659189
5ea2dbd520dd96c9f02c519488994339	client notified	1799305659189
159e5f4b8d407bc9e0fc4e30c2205392	https://app.wiki.test	1799305659282
159e5f4b8d407bc9e0fc4e30c2205392	client notified	1799305659282
47815ac5314180ee44a9010521adb470	client notified	1799305659344
c954dd044837a128cdadb6658341b273	https://app.wiki.test	1799305659686
4ff3a8724d357e2097c33b32356e6c62	https://app.wiki.test	1799305659980
175da31085154c277b94bb69828a5557	https://app.wiki.test/old	1799305660861
be939ed3c3f4538a30d3ea5b81a6164b	https://app.wiki.test/old	1799305660919
be939ed3c3f4538a30d3ea5b81a6164b	https://app.wiki.test/shared	1799305660919
c269c530175c74ff8e6eb567092b83b1	https://app.wiki.test	1799305664414
\.


--
-- Data for Name: outside_accounts; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.outside_accounts (user_id, source, source_id, given, read_at) FROM stdin;
041480699f9037287e3bf8b1336f8e77	provider:own	http://127.0.0.1:20027 lars	{"groups":[],"claim_names":["email","email_verified"],"password_stamp":"","statement":{"email":"lars@example.test","email_verified":true,"iss":"http://127.0.0.1:20027","sub":"lars"}}	1798700853717
7dd1d8c9788a9ed42794af839c82bf54	directory:corp	OTdjODQyM2EtOTkzNC0xMDQxLTk1YjAtMTc0YmUzMDcxZDY4	{"groups":["staff"],"claim_names":["email","name","staff_number"],"password_stamp":"","statement":{}}	1798700858333
1379cd543debdd086543b1f34ddc62ce	directory:corp	OTdjODQzMGMtOTkzNC0xMDQxLTk1YjEtMTc0YmUzMDcxZDY4	{"groups":[],"claim_names":["name"],"password_stamp":"","statement":{}}	1798700859028
55d771ebfeecf59779b6fa382da5522e	provider:own	http://127.0.0.1:20027 c	{"groups":["partners"],"claim_names":["email","email_verified","staff_number"],"password_stamp":"","statement":{"email":"erin@example.test","email_verified":true,"employee_id":"9","groups":["partners"],"iss":"http://127.0.0.1:20027","sub":"c"}}	1798700859107
\.


--
-- Data for Name: personal_tokens; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.personal_tokens (hash, id, user_id, label, urls, read_only, multi_factor, created_at, expires_at) FROM stdin;
Xl\\207\\0244O\\263\\214\\253k\\222c\\211\\204aJY\\207c\\202\\236\\332\\342Z\\270\\300\\364\\203\\207\\252\\3629	dab6de2f97f277b21d4294833c00de04	e7651325e571375eb1c33295b9ea1ab1	backups	["https://app.wiki.test/vault"]	0	1	1798700857628	1806476857628
t\\260\\376f*d\\001d\\354\\210\\027\\210\\272\\036[\\314T\\261Y\\343\\3765\\206\\374|\\270f\\360\\245\\312K\\\\	09d8709538892473827c25e5816a1abf	e7651325e571375eb1c33295b9ea1ab1		["https://app.wiki.test"]	1	1	1798700857807	1801292857807
\\233\\315\\256wq\\352\\357\\211%"g\\261N\\214\\2470\\014\\274+\\002\\232\\375\\231\\333\\315Zt`\\267\\274\\367\\020	9e93b30aa14816522072cfdabaa2a6df	9203b15946a109cfd40c277164330a70		["https://app.wiki.test"]	1	0	1798700857820	1801292857820
\.


--
-- Data for Name: pushed_requests; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.pushed_requests (hash, client_id, request, expires_at) FROM stdin;
\\244\\370\\226Cc\\243\\261 v4\\347\\245\\303$X\\235\\023\\306;\\205\\321x\\207\\264FB\\336\\277?]\\351B	sign-in at a provider	"eisEE0iFK98rOUYrCak7rUfTd6S3iwuzBd3MFBpm-CszhkCiosjDbniJMrztWPYNG8jB-o4NyQ0RUgEPOx2o4sWVGlXUTj82L-1xFuNJcRC9ClumkVJRXY8Mqp5HzLQeeqrJ-k4IVC86BCez4HIILleGxaLEVxndDv2uoLt-gh8WtPKRKi-jU7HYxz8qv-VacnMbKjLVfhQO_FfJVQrxiBzctTzloR4dUBlkLfjZfPMxAQXDBsP-O49kRkLrhqI8yXpjArPIpVr0mAeL2cca47LWQ6I7Qbi6WB3wyl_DslxF6GisbEnh9035T8OnyWpFQ75QkNgWPWfRUeSTe7VJUzKJgIJ1I8tm6-fjSar9bvUd3OlVZAFUyXZcHbBopS0pfH45NiGajXJ5y5vTdfmF9yldVEJAr--CcwQAAX1jAJBIBeIcqV8RvXTLooXj2UNGIcg8HQZVOn-msqLwtVs0p0PSDR2HOCAns8C3cFf4YpetqghyS0PBjMRHWyCotX_VttqqirAJ1X6vkEHZfah2SPOm-smgymju46kohtxS-e2CO-Km6Y4QRQDNFqKDc7fzs9rCZnlCnaicuPDCSZxLUxEB3aXb-bk5H-DZtwr8JmMofJa7jsoKl_n7fE-tUGmrOp6JBLy2IEROvgfLUM7I7yvz-nbG8BznGQ2gaM3QWp3neNQCBl8Zc7j_uEMeUL0iKQc92zh38plpyFQL7Tg82MM1lgR3xbCl84JzPQ-Y6LZDEfbO_Ll0xLlCpMRgMo8Jk2e3zPkCoWC5spMBtZtnKG1KykUsOMm8xOI-dyFZKYZZ8GgSo28C4mbun7r1sYIRRNi7dv9XRh3ooH8U81whwVvXBb98vt541kCHBpNfURUSHN8uW3QcP3V0z6lTqVVOXvfaS4ixtWCkWOoIhpJtCAt9QDFzDyz4KQADfwszzjLWb10JkfvveKmYj-4c225hBOAz0Zvnn5tDbqOhxQ6K3Jdoo1T0mCHuD6Kw3SodbaxHQkBUdrZFkFhxNF-5AY2rLE6KQ9ccQRGzhrBx5O-BmLAwKuZrwpLjOdMF9vK3e-Lg6c8uViQ4pIUErP5r0P5I2A6LKirqnlFsU3-A_pW0NPTa-dE8OM2-628-yMajCNA3B5u-TDrPN0P4yOk4hsSrk3u0uCWNfH4o_4fL0sPQ6JJJugYzMl__452I-CPiVTuwQH-ljLEr4LCfn0yOl78Ht5Nxc9ZRcM9yesvWV5cw9m273qGzsV6zu3IeB-Y9GRFtidwP-iDsCfwJTAUJdhEzOPhCHTQ4qD0n7Q7QWxauf2PJK-MMB1ENtWFNTJ0LMK_jXwjjFQfOt_TT-IOgJ7JKCEcLzTYs7EaaTvxvb-M70520w51g6YwuWYeauG0Dwe6S6bocmeHvDFPpbgJ0nH4UErVqUKE03Q"	1798700973717
\\205\\241\\342?S\\201Q\\033d\\343\\030\\376[\\241\\276\\2642\\267B\\213\\377"\\370\\377\\264b\\302\\307\\334[\\257U	app	{"client_id":"app","goal":{"Code":{"redirect":{"uri":"https://other.shop.test/cb","named":true,"mode":"Query","state":"a state, with +&=%/?#\\"<'> and é"},"nonce":"a-nonce-7Hq2","challenge":null,"echoed":[["tenant","blue"]]}},"terms":{"scope":["openid","email"],"userinfo_claims":[],"id_token_claims":[],"resources":["https://app.wiki.test"],"authenticated_at":null,"amr":[],"acr":null},"prompt":{"none":false,"login":false,"consent":false,"select_account":false},"max_age":null,"subject":null,"progress":null,"pushed_at":1798700857936,"login_hint":null,"display":"Page","ui_locales":null,"remembers":false}	1798700947936
\\004\\250N\\244\\307\\020\\375p\\014=\\231H\\351{\\314]n\\3256\\350\\272\\336\\334a\\310\\033\\201J\\340#>z	sign-in at a provider	"jFRmMmzHOURz6yaUhWQ0WrlxYznehzzaxsvXpGQUbw3HJfLj0il4PHCbSraywKYPFM2QR7jl-lLMi27kST1mEZ--uo9krq7e-Z64BQQd4sHHudXQ93dUL83yP8cUWKYW8vM8lfoou-SWkEFS6i4NNVm6Yn6T80FUGrZ9uFL04usALcKKhCEYH5LoMrvFQZfzS67cIFPNAytTY0Xee8Ftu25mnx4aq3Lmq2YVs7dML-YJKyMjWl8tiArh4efnJ8v8hMXFVT5Li_1J1PoywzcvTHbjeaW9GzCuXD98n63lS5VrCArIB48Ft0ADYdbdVONwdquaaLzmsEZW0KDtNJ6q-vHZrEliyAaqjyO1rI1nCp1tZz4ymTDYh6XnkpiFgL3vekbrp7zExZC9JTLejtRK6LAggrW-F5aCu-IRynCLipqO90FlZO9l-beELC2XZlKIXftuzLn48ZpT2K4wFSjFKHfarTKXyZjJb0BNetaluivwLz3RTNMELkSUrPx13bUlmAv0CdqbXPM4_pYvkuZoFw191daritTpJEJsDoUAulmXnA3RnrQbON3Fr1ueZZ_J00uZKD0OkfDw3624OmT9olupq_0SxPsiTKVeFG8CsBisyMs2hzeoIkdVxF-oanQA8sG8Vr231Jj7xlMqWp0h0eVu0szMHGnBRKGYvaQ0CsuRVQ-lt9kuW0ttZ3ZGPrpAhzY-_EitaMgpcpG9OuQXCZ8jlYhmPXT_xNLwNv6U9_O5LiTa2BmvBYqRZj_icV29CXEh7zb3P-QEMrBA76LJfVRurCU3eMw3HLctZYiYcuChTZML08tU7Fsg9ofDCRbvpirbYOZR37Le3UtTnfCYXNEEPbjEEayt-VKseQsMok-McwwAPisxFBVObQvMh8Cmo9ufA51wiNuduwWc9dtS2QUvsyGrJABBGGhgCHVYYgdyDJu33reoFD2-U1FuXP1ysoSOkrTc4WhTmM1hlo6-xGI1J3hOw1DxXS23ALYHwvWTHGwcwG8b-PCwkWKwi0fwBYqpttwkUVj6iDdn-oO6t1Czggm3jLJTgebmpM9FFB0IrEgRKkKJnSKOD9wrFml41vot8VNU91ilinAs1gonhP9hsHzwF8rjJUeiGAzMF_HsDwoGZZChZkBypYykP5LXg1EELxP_kW7geYt9AVOp8oI6MeW-IkkSsPG1VWz7SjscytbK5icnhNN-9PlpXd6oVQUrYOYsutCbTAiyPuMK2OL-ILsZiKcs19N16stBrVDpFfvfleN2VnNnOp_16XzGUZ4j9L7A1DaoT4o8rBRTO_zU-XniJRpEcvkUl8myFrf9EpdadzghXKq1iBxa6pNAegNXC0IlkNVOWiuomWzV2sNJJj-cfaKT7LScUFyQlg8Hnicqn-tcu1yI2dyqe04Z0QTZxc1uhQ"	1798700979107
\\240\\261lb\\004=\\250\\252\\314\\223\\015\\301\\370\\306)98\\210\\267\\311\\032\\217,\\322P\\327\\277\\310`\\277m\\313	sign-in at a provider	"giGLZRyOYavR2sK0x48grdC4pOhOQtPnBFmxe1X40eoGOQugNcHAaN1qsV9K5utMHwP2drlHJzYYZLMId2TfCpqNIYHpkfcn2FxPFqbXLu1g_v4HCBYO7ofek6vAVUG7oh9ToYRKlCbx_0LUTPno1hJVfr9R3xj3L8Crx6tjvswpWxUnNZsfAs80H2CV6PEFNnbtXQsOsSizrhA8Rj81CdOyJ1lzin0bHPB1zDvKhiFxbiBvO9d__1vzH5X4zTfE7g80_5VpxOqtCqtvMXNCqO19ZvB7SD_RxzHBz7K5976gSUGJoep5gRBo76-4PAy4yyWIOV5wQ0vG1NraFX_DWgTozEo16XiLrqrzG1g2dFESm58MoQpZYbhUWlqYZGW3gN4pz3_0hQavHIAoWf7VSoru_ES5IqyOg-lWQW54lPFjas3amP8zm2mQ5POk1JSazPQkfCxK8OS5s8ddC7stx7locVpJE6fQpyyFCN20S163_ypyZ4LOCpMiCfzCtftQZsHEfbouqkEChRoIpgBmwfBvXhTJHk-HJ5fKAhan9dtAjZ996pHomeXyeLPQVrBN7TOCKDHoEkwt1B6MG5RlC4CQyAIjEwVc4o8BaSm4VQSmHjXg5FRlybL0aTXoEN5XfVtiTL86PzkurHd4ODnlBrNCWV2x2UgTLpDmr7cBQ9cUxWTTaQLpk_Ru9f-2679Yv77zPLHf2J1drcqFWHaPhQQt5hMIONTtGkukJacWqriDgTP5dxrvNowkYB3d2nC4qt5obPA2JRaa9imerfUxXJC8IjM-4xS_LWGfmhYulNK9-0CFF9mX85WMr0g0S_EZpH2OjtHMWOW1fe7MX_5e89pmECl9AfUn5dHqHYYwMme6qXhkOlbyyfxhQWOM9Nv6orE7NRJAgHMfUjLQjZbAXIFh6t6C75yqxngK6A4g7EhpWiswS8J-gvm8bS-rlE6ntOBvnfibKHL8_3VyZ9dMO1yrQY1AICyI_ciELmZyybuT5g3QeH1qdP0rjLetmcg-E9a6h6A8I0HL2XeJdrRIlV3SqwiOlE1ivN0GbL1BtaEV6qAREVxKtGyjpu6i9abKN03x0ZkjmTmIKMcCsNyOMnCh-LC0iXpMeQ9eVIJPRLo_UmNiXydAlYxWIOvlADmViv1hwTiYpwZw9XVBca-8wkumbi8Nmmnup4Ah1sM8KLcX-OMIEFryy4Ep-VJvMeJeX-BGmiZZAjx3JTMWWfwzP_wWm3Yw1kCCDIYgVVvKDmJ9W_CxvTBeUMYL2VVJ-bMW8wDq8IU-JPV6zr_LUcDrjEMifaGJSW7D5r8QC7489E7NjhFeAcQYHCd_C9Z329m4ZPIMmzzExETspsbRKSkxH-7Z_3BIedNh4FVFW6SqDjMgiyZidf-vhHcpMzPaLnSDXno5n8AXgA"	1798702659157
\.


--
-- Data for Name: recovery_codes; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.recovery_codes (user_id, hash) FROM stdin;
e7651325e571375eb1c33295b9ea1ab1	\\232v\\230\\240\\265j\\336M\\300\\371\\301\\271\\034VN\\320(\\024\\352`\\307\\313\\201\\021[\\350U\\\\\\325U\\201\\321
e7651325e571375eb1c33295b9ea1ab1	\\344\\253\\215\\030!>d6\\217k=\\300-1\\016W\\355<a\\007M0\\253\\022\\370\\236\\0219&9b4
e7651325e571375eb1c33295b9ea1ab1	\\201\\335\\316\\026w\\024\\377\\022n\\235\\005@\\211\\307\\312/\\212_\\241\\312\\306\\011\\344\\334OX\\376\\300\\311a.\\275
e7651325e571375eb1c33295b9ea1ab1	\\222\\347\\312\\000\\213\\217\\001\\200u\\212X|L\\303\\014\\337\\217I\\231\\264k\\365\\363m\\354d/\\203:A\\361\\305
e7651325e571375eb1c33295b9ea1ab1	\\267@\\350\\350\\\\\\260f8\\007f{\\360\\206fh\\243\\3121\\034\\264\\212\\271/\\363a\\373K\\3540=\\221\\221
e7651325e571375eb1c33295b9ea1ab1	U\\337;\\250\\366\\227z\\225\\332\\352\\220<\\3056\\031@\\231\\031W\\350H\\320\\354?V\\276\\367\\\\\\005\\270\\211\\010
e7651325e571375eb1c33295b9ea1ab1	$\\\\\\247\\234\\347\\305\\231\\251k\\333\\355\\270WEJ\\024\\305\\236\\213\\324\\301\\261R\\320:\\031\\361D\\301\\034\\373\\374
e7651325e571375eb1c33295b9ea1ab1	\\232\\221\\327\\247r\\025\\303\\352\\363\\356\\324\\230\\200\\240\\322\\352\\240q\\333\\204\\030\\030\\031\\225\\362D\\274\\000ey\\350%
e7651325e571375eb1c33295b9ea1ab1	\\211)bT\\013[\\243\\206\\267?)\\313\\261\\251\\332\\022\\222w\\372\\023\\242\\375\\270\\202=\\370\\271\\330\\010\\241\\316x
aadf9f97f40d7c07392eed7ae19690a1	\\302\\373Fh3\\371\\2506\\213\\307+\\243\\367\\235\\356\\263\\002\\240\\020v\\374\\335w\\245\\334\\305\\360|\\031\\355-\\372
aadf9f97f40d7c07392eed7ae19690a1	\\021\\277\\025\\227S\\277\\320\\012\\230_[A\\274\\346\\275\\032\\301\\\\\\227d\\332G\\354\\356\\330\\263\\233$\\246\\212\\254R
aadf9f97f40d7c07392eed7ae19690a1	\\326S\\271\\004*\\007\\272\\030\\365\\350\\330\\242g\\201\\275\\256\\213\\3078\\206\\013T\\322[K\\271\\232d\\346G)\\014
aadf9f97f40d7c07392eed7ae19690a1	^-L\\266\\345\\323\\036\\373\\347\\014t\\357m.\\365r\\327\\015\\200{\\260'\\004{f\\210E\\257\\306`\\237*
aadf9f97f40d7c07392eed7ae19690a1	MO\\316\\232\\225y=\\323\\207\\376\\253\\022\\247\\230\\353\\325\\321\\260\\207\\200e\\210I\\250Bj>\\270-#\\270\\363
aadf9f97f40d7c07392eed7ae19690a1	,\\321\\363\\377\\027\\351D\\356W\\221\\311G\\246\\0262\\267$#\\324\\207#M\\022\\256\\246\\242\\323.\\314\\206\\202\\211
aadf9f97f40d7c07392eed7ae19690a1	\\014\\364lRx\\004X\\311\\326\\3767\\003\\371\\350\\010`s\\3448\\275h\\275\\217y\\377H\\371\\247\\367\\236\\241E
aadf9f97f40d7c07392eed7ae19690a1	e\\277\\006\\347\\212\\0278\\332<\\013\\221=\\227\\207$\\260L<"\\231Y$7?\\353\\226V\\223\\300{\\375\\224
aadf9f97f40d7c07392eed7ae19690a1	2\\014\\000\\270\\337V\\301\\340\\376\\340=\\024p\\212\\013\\032\\014\\3478\\302x\\367\\234\\247\\204e\\035&\\377\\213_\\313
aadf9f97f40d7c07392eed7ae19690a1	{\\212bt^i\\032\\341\\361\\372_\\277\\360g\\317-\\315K\\310\\352#\\207\\003%7?I\\025\\255\\201)\\233
7dd1d8c9788a9ed42794af839c82bf54	M$5\\215\\360\\255\\203c)6\\372\\0060\\251tT\\206\\212\\276:\\033\\006q\\375\\301\\027\\244\\322\\264\\0139*
7dd1d8c9788a9ed42794af839c82bf54	o\\327Z\\022\\362\\002\\026\\236\\027\\024\\225\\025\\202\\350Q\\330\\357IF\\207c\\257\\317\\270\\261\\022\\315Ro\\257\\215\\336
7dd1d8c9788a9ed42794af839c82bf54	\\266\\234\\306\\323\\010V\\214\\236\\200\\361\\255m\\314>u\\012uC\\351\\020\\031\\367\\330\\322+\\000\\215"y\\375\\226\\346
7dd1d8c9788a9ed42794af839c82bf54	\\323\\222\\204\\036\\033\\3725\\202\\024B&\\270@\\336\\256)H\\201_\\322\\012\\277q\\350\\327\\220\\276\\207\\316\\0357I
7dd1d8c9788a9ed42794af839c82bf54	D\\325\\325})\\202\\344<\\\\t1\\236\\222q\\227t\\022\\215\\302~]\\007\\206\\353\\024\\236\\312\\016z\\220M\\334
7dd1d8c9788a9ed42794af839c82bf54	\\356}'B\\345\\342wyK\\341K\\271\\221\\350\\007\\207r\\213!1\\255v\\251\\023m\\370c\\340\\256o\\260\\330
7dd1d8c9788a9ed42794af839c82bf54	\\220\\030\\353$Y\\346))\\310'\\202\\320\\373M\\352(\\320D-\\026#\\304\\361\\202\\321\\203\\272m\\031J\\303\\226
7dd1d8c9788a9ed42794af839c82bf54	OGkD{\\235\\015h\\001\\364"\\363r<\\3362\\220\\244\\237\\214\\225m[a\\201\\376\\314&\\323l\\374\\010
7dd1d8c9788a9ed42794af839c82bf54	\\231\\244\\013\\014\\324\\033\\372\\376\\3439\\001U\\214\\015\\243\\266Z\\244\\222\\253\\027{\\302#=\\361\\011=\\316C)\\372
7dd1d8c9788a9ed42794af839c82bf54	3J\\217\\213h\\235\\274u\\037\\241!\\234Z\\370\\020\\237\\343\\0239}k\\212\\031\\030Du`;\\273sQ\\006
\.


--
-- Data for Name: refused_shared_logins; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.refused_shared_logins (app, fingerprint, refused_at) FROM stdin;
https://app.wiki.test/shared	c\\371\\232'~e\\316\\330\\210\\260{\\353GA\\257\\255\\332\\301\\351\\366\\017\\202\\351\\026\\2445\\234(l$\\334\\250	1798700860979
\.


--
-- Data for Name: scim_groups; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.scim_groups (id, name, external_id, created_at, updated_at) FROM stdin;
be5f59cf07e2eaed7cae67c2d53d9396	archive	G-7	1798700863687	1798700863687
\.


--
-- Data for Name: scim_tokens; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.scim_tokens (hash, name, manages_admins, invites, created_at, expires_at) FROM stdin;
4@\\220J\\021h\\230\\236\\320\\331\\026\\341m\\371\\204q}\\000\\304\\364\\011\\017\\3134b\\331\\202f1\\031\\000\\210	hr	0	0	1798700863480	1830236863480
\.


--
-- Data for Name: session_clients; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.session_clients (session_id, client_id) FROM stdin;
4d6bbd3f0b321a87ed83b33e07fce62e	guichet
9eaf00b0dbe138899f744404581c55fb	guichet
e648ac01542388eec869a1364b5a2f9b	guichet
47cc074dac731e2bd8ff444a4cd756de	guichet
520f030802899df1f8dcb2ab398f0f24	guichet
de3672dd56f6c7a9ec87b9c7bca2b568	guichet
79cd4f24e53abe1d55590fb2ba8801ac	guichet
d52af96dea4501ef7076ca907b7a4516	guichet
2afccee81a85af0352d7474379b7b646	guichet
e55d06bac0edf058d56c9ecd5d041d1e	guichet
e648ac01542388eec869a1364b5a2f9b	app
a8f68e93ee8123f4b585107345adfeeb	guichet
e648ac01542388eec869a1364b5a2f9b	tv
6f727a09336523bf9cd50f6e075d7c00	guichet
d89e1ce0f3b5df25cef6baa547b0a6af	guichet
0b962b27e1391875e8627b9aad3d586a	guichet
e48f25b3a5ecb21e4d1f6aa1c3d67cfb	guichet
302e2d358e2ee60eda70ce85d01218cd	guichet
159e5f4b8d407bc9e0fc4e30c2205392	guichet
159e5f4b8d407bc9e0fc4e30c2205392	notified
47815ac5314180ee44a9010521adb470	notified
c954dd044837a128cdadb6658341b273	guichet
175da31085154c277b94bb69828a5557	guichet
be939ed3c3f4538a30d3ea5b81a6164b	guichet
c269c530175c74ff8e6eb567092b83b1	guichet
\.


--
-- Data for Name: sessions; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.sessions (id, user_id, browser_hash, replaced_browser_hash, source_session, amr, address, user_agent, created_at, authenticated_at, chosen_at, last_seen_at, ends_at, remembered) FROM stdin;
4d6bbd3f0b321a87ed83b33e07fce62e	e3671f9d2a92b47399dbfb0fa79bcd33	\\257\\320Vb\\311FwnL%]\\344~\\354\\320\\213\\036E\\007\\343T\\356\\362\\365ct)\\312mp\\033\\250	\N	\N	pwd	127.0.0.1		1798700856810	1798700856810	1798700856810	1798700856810	1798729656810	0
9eaf00b0dbe138899f744404581c55fb	e7651325e571375eb1c33295b9ea1ab1	\\347\\275\\335e1;\\276\\375dsx\\317\\017nB\\272`\\017\\231\\272\\241\\316@K\\011\\330q\\306\\345dQ\\206	\N	\N	pwd	127.0.0.1		1798700856903	1798700856903	1798700856903	1798700856903	1798729656903	0
e648ac01542388eec869a1364b5a2f9b	e7651325e571375eb1c33295b9ea1ab1	\\330\\301\\263\\367\\321\\366\\021\\021\\260\\342B?\\206\\367T\\302A\\305\\337(u\\030\\233K\\373\\272#\\235\\223>h&	\\027\\023\\3230\\314\\334Q\\246\\367z\\255\\212P\\027\\340\\226\\013\\011\\207\\366\\361\\355\\363a\\302\\352;\\306\\363@s\\230	\N	pwd otp mfa	127.0.0.1		1798700856995	1798700856995	1798700857073	1798700857073	1798729657073	0
47cc074dac731e2bd8ff444a4cd756de	e7651325e571375eb1c33295b9ea1ab1	\\217w\\3738\\342"\\346\\035\\023\\334\\357\\034z\\003W-O\\263\\200\\344\\033T\\267\\206yQM9"\\333`\\304	\N	\N	pwd otp mfa	127.0.0.1		1798700857157	1798700857157	1798700857157	1798700857157	1798729657157	0
520f030802899df1f8dcb2ab398f0f24	e7651325e571375eb1c33295b9ea1ab1	l\\355_\\374\\223\\274\\033\\305\\217\\213\\321d\\346\\243\\370\\365\\375 MS]D\\013\\030d\\005`}*^\\362&	\N	\N	pwd otp mfa	127.0.0.1		1798700857227	1798700857227	1798700857227	1798700857227	1798729657227	0
de3672dd56f6c7a9ec87b9c7bca2b568	450cc8dbdf861721c475204959317e77	\\004\\274\\217B\\224\\355\\333\\230h\\233\\341\\201\\014\\250M\\214\\227\\355N\\324\\235\\270\\377\\214\\362\\336O\\320\\236\\301]\\347	\N	\N	pwd	127.0.0.1		1798700857345	1798700857345	1798700857345	1798700857345	1798729657345	0
79cd4f24e53abe1d55590fb2ba8801ac	aadf9f97f40d7c07392eed7ae19690a1	r0\\362\\242E\\206\\033\\361\\034\\010(\\240\\311\\033\\354k\\245dh\\370\\240\\261VS\\277\\240\\272\\035\\226\\033\\274\\335	)a\\317\\356\\222\\004\\243!\\037V\\362\\316\\331\\366\\245\\260\\363\\331\\376Ku\\375\\002N[\\372\\363\\307\\024\\255\\035\\347	\N	pwd pop mfa	127.0.0.1		1798700857422	1798700857422	1798700857471	1798700857471	1798729657471	0
d52af96dea4501ef7076ca907b7a4516	aadf9f97f40d7c07392eed7ae19690a1	\\264?\\330\\304\\205\\036\\207h\\300T\\022\\224\\361/S\\035\\247\\355\\214\\335\\011}\\227\\351\\330\\2359h\\355%\\200x	\N	\N	pop mfa	127.0.0.1		1798700857506	1798700857506	1798700857506	1798700857506	1798729657506	0
2afccee81a85af0352d7474379b7b646	15bb55a45f53c38476f7b5aa6e65e8fd	\\013JS:\\206P\\275\\007\\240\\337l\\213\\326dx\\367\\023D\\240e\\322W\\331v\\361\\313"\\326=\\227z\\015	\N	\N	pwd	127.0.0.1		1798700857565	1798700857565	1798700857565	1798700857565	1798729657565	0
e55d06bac0edf058d56c9ecd5d041d1e	9203b15946a109cfd40c277164330a70	\\366Ii\\223*Y-\\031\\237.\\007\\270\\273\\222\\015hr\\276\\025\\002\\037\\024\\024L$y_G\\377\\270\\245\\215	\N	\N	pwd	127.0.0.1		1798700857751	1798700857751	1798700857751	1798700857751	1798729657751	0
a8f68e93ee8123f4b585107345adfeeb	9203b15946a109cfd40c277164330a70	}kmF\\256)\\363\\0371\\021\\257\\306\\010\\272n\\226\\267\\225=\\201\\245\\260\\236$?Q\\273t\\311K\\270n	\N	\N	pwd	127.0.0.1		1798700857959	1798700857959	1798700857959	1798700857959	1798729657959	0
6f727a09336523bf9cd50f6e075d7c00	9203b15946a109cfd40c277164330a70	\\333\\312\\274Y\\015?D-\\035c\\211\\240\\312\\330/\\374\\335T6\\273R\\025[T\\335\\026!\\215D:=\\267	\N	\N	pwd	127.0.0.1		1798700858127	1798700858127	1798700858127	1798700858127	1798729658127	0
d89e1ce0f3b5df25cef6baa547b0a6af	9203b15946a109cfd40c277164330a70	r~\\022k\\027\\266w\\020(\\331\\213\\001\\207KaN\\340c\\271\\220\\202\\242h\\011\\036s!\\362N'\\303\\001	\N	\N	pwd	127.0.0.1		1798700858207	1798700858207	1798700858207	1798700858207	1798729658207	0
0b962b27e1391875e8627b9aad3d586a	9203b15946a109cfd40c277164330a70	V\\177\\013\\001\\267XA\\364\\037u5\\357Hs\\267\\334\\230\\275Q\\313q(P0\\330O\\272\\363\\306q.^	\N	\N	pwd	127.0.0.1		1798700858273	1798700858273	1798700858273	1798700858273	1798729658273	0
e48f25b3a5ecb21e4d1f6aa1c3d67cfb	7dd1d8c9788a9ed42794af839c82bf54	T\\313\\305\\011\\000\\356\\177\\376\\230\\037\\021\\356\\211b\\312\\311U*\\227:\\034p1\\203\\020\\335\\022r\\306:\\266\\032	N?\\356\\314J\\201\\302\\221\\225\\311\\343\\223 `\\322\\323\\310\\275\\006\\326\\2377\\347\\004\\347k\\036\\312l\\244\\027;	\N	pwd otp mfa	127.0.0.1		1798700858333	1798700858333	1798700858388	1798700858388	1798729658388	0
302e2d358e2ee60eda70ce85d01218cd	55d771ebfeecf59779b6fa382da5522e	PS\\237\\261\\315\\304\\246\\031\\217\\200\\210\\320\\365\\362M-\\004\\343\\032Wg\\234\\032\\266t\\300\\0133\\353O\\223$	\N	one	fed	127.0.0.1		1798700859107	1798700859107	1798700859107	1798700859107	1798729659107	0
159e5f4b8d407bc9e0fc4e30c2205392	9203b15946a109cfd40c277164330a70	\\012\\354\\207\\223\\302\\273\\014{\\340\\2000 \\344\\211#\\273<y\\274\\341\\343\\014\\210X\\351v\\2713\\212w\\236H	\\023\\0341c@\\324-\\350\\310\\331\\310N\\256\\210\\374\\232\\327\\371EQ2\\330SOU|\\242s\\225Qsf	\N	pwd	127.0.0.1		1798700859282	1798700859282	1798700859282	1798700859282	1798729659282	0
47815ac5314180ee44a9010521adb470	a922f0e886dda95927872f41cdcbbc68	\\012\\354\\207\\223\\302\\273\\014{\\340\\2000 \\344\\211#\\273<y\\274\\341\\343\\014\\210X\\351v\\2713\\212w\\236H	\N	\N	pwd	127.0.0.1		1798700859344	1798700859344	1798700859344	1798700859344	1798729659344	0
c954dd044837a128cdadb6658341b273	1212ee901ed89bb17c034d06db6c24b0	\\263I*s\\251DQ\\020\\335M9\\341\\307\\216\\227R\\357\\217x\\342%*\\376\\177\\2022\\223\\374\\312\\020=A	\N	\N	pwd	127.0.0.1		1798700859686	1798700859686	1798700859686	1798700859686	1798729659686	0
175da31085154c277b94bb69828a5557	746b56f3cb9593521a5a947415f34a3e	,s\\015;kUs\\276\\265\\264\\254;\\375C1\\363\\311\\235\\332\\\\\\305\\032(r ;\\302\\004c\\240nj	\N	\N	pwd	127.0.0.1		1798700860861	1798700860861	1798700860861	1798700860861	1798729660861	0
be939ed3c3f4538a30d3ea5b81a6164b	9fa0bc2957aa8b2e3fe65b7a9723651c	\\205\\\\8\\242'^I\\320\\341\\237\\2246\\0304\\324\\314p\\3315$e+u\\306\\260_\\241\\256\\263\\326q\\366	\N	\N	pwd	127.0.0.1		1798700860919	1798700860919	1798700860919	1798700860919	1798729660919	0
b2a93a6ee29a9eb5f3521698ecc08449	9203b15946a109cfd40c277164330a70	\\354\\247\\335\\210\\221\\243\\234\\215\\010F\\254\\3665vn5\\241p\\026k\\334\\372Z6U\\225c\\323\\371\\234\\2119	\N	\N	pwd	127.0.0.1		1798700860995	1798700860995	1798700860995	1798700860995	1798729660995	1
91259373d6db409bc6fd50c69d9acec5	9203b15946a109cfd40c277164330a70	z.\\014Q]\\316\\302\\201\\314\\315"\\347Fwv\\020,\\242\\201D\\354\\316FN\\335\\277hR\\201\\303\\334\\330	\N	\N	pwd	127.0.0.1		1798700861048	1798700861048	1798700861048	1798700861048	1798729661048	0
c269c530175c74ff8e6eb567092b83b1	a922f0e886dda95927872f41cdcbbc68	\\257\\334\\234\\305njM\\265d\\026\\304\\253\\2274\\026\\335Z\\005\\255\\342\\277\\355\\251V\\354\\322\\252\\006x:J\\315	\N	\N	pwd	127.0.0.1		1798700864414	1798700864414	1798700864414	1798700864414	1798729664414	0
\.


--
-- Data for Name: signing_keys; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.signing_keys (id, algorithm, public_jwk, sealed_private_key, created_at, activated_at, retired_at) FROM stdin;
2mWUBo3cQI9m_x-RBMEdE3k-4OQm2US3_l7iO9eh2os	RS256	{"use":"sig","alg":"RS256","kid":"2mWUBo3cQI9m_x-RBMEdE3k-4OQm2US3_l7iO9eh2os","kty":"RSA","n":"ng3su3fad4fDYxTfTpxsGM-KLAf5BII9AHnpjc2Gy0NQ04yyvn3O5OA85axBJ4V7MH0ME-x6rBBz1WlQYuJRCVhx2fPjuqUZToxehMOaWMUKidOyRBOEVIbjhQdBDHyMNnpD6ivW9xn-8kPngFlqptGW7vXPfEc1yW5JAK9HslwJpGt_NIplAmqUyjwsFRQ5cQ2nCd3NcxeOSLMQ6Ye4qzLaCTh1nPRhSS0L2CHWQj7xzS3feeRb86Xv_aw3rrVR30wNqcTnhO9m9Xtlw3gBDFU8Mehh8_B6KECQxefpUqQZ5W7GBuIDAPgVISw2aOZqltx0fxgfUMppf3J2ZmbeBw","e":"AQAB"}	\N	1798700852550	1798700852550	1798700864124
SOzksgC1WpwXmzSGs4gqsK1-7jjlteF6304U-xueLyo	ES256	{"use":"sig","alg":"ES256","kid":"SOzksgC1WpwXmzSGs4gqsK1-7jjlteF6304U-xueLyo","kty":"EC","crv":"P-256","x":"mE1DDxkzCZz332JCiawrOfK_Q_fjmyqnaYOlbM1oIfI","y":"XV-vX76pzGr76iPV8DGUWt9cTXU4ixXNhaumw7xMi9Y"}	\N	1798700852550	1798700852550	1798700864124
4Xk4QUv_63Z-5Dk2ypzePT1o2Gv0WCwSfuFf0bf5C0s	RS256	{"use":"sig","alg":"RS256","kid":"4Xk4QUv_63Z-5Dk2ypzePT1o2Gv0WCwSfuFf0bf5C0s","kty":"RSA","n":"unqwmQnagXoyod8AHQEMPuedhxO6F1FPV7bRLDtbmubULqqkECHm-uJjyYcnWhQvwhvcMfaFE5A5SW0K_DS621hAA4LkGY_n6_EGevkNPRz-naxgknu4UARFDrapb7G0dMA3wS-uc7_lGoSUj-Fm9WL-RAAGj6mP2jE7ciNzc57sFOmInkiKlQnUvTOMAVsIC1w9-82_omG5g66xJBeyTVDLEDB6KhfQBzMD6DVgzG0mg2AogoFoMWQ8aIFL9atCgGcDbB4Dc4J6d3Vf8HYDZzBDz1rlD5zRE6ZiR7FfbzPX55FifpmtPfTqRF54jPSsenGSTIxbxRTXRgDwjHS84w","e":"AQAB"}	(cyR\\032\\227\\366\\240\\022\\264\\302T\\005\\326\\004\\320\\3247\\250\\031\\311\\037r\\245\\351\\226 \\206[\\337\\006g\\200\\272>\\377y\\277\\001\\305'\\272tf\\\\\\300\\210\\002\\261\\350:\\243\\210\\220u\\333\\264v\\225p\\274a\\241p\\343nS{\\247\\313\\267$\\345\\354\\360\\241!\\244\\010\\3410\\320em\\024\\275\\016\\\\\\343IV\\006U\\317\\303\\005\\331ML!G\\202D>\\207\\221\\337\\327\\270\\341F\\2315h\\347\\232\\372\\375\\310\\230\\346b\\261\\367\\362\\305\\236b"\\253\\303o\\345\\251u]\\362\\2524\\034W"\\023\\352\\001\\303Q\\325eT6K%\\216\\361\\313\\327Vo\\374\\356\\177b\\253\\303w\\027\\023U2\\223\\315\\326m5\\304\\252\\267\\027\\231#M]\\355xXW\\177Q\\305\\344\\355u/A\\320\\270/\\344I\\361\\266j\\034\\335h)\\346\\206\\235\\336\\202\\0073\\362\\322\\263\\240\\312\\242\\333\\037\\023\\355\\303\\351\\356>\\303N\\317\\037\\016\\214eyu\\035\\020N\\254n\\275u\\364<\\216\\241\\306\\212\\246\\3106\\235\\264^\\340\\225\\277\\225\\030\\264~\\210+Q\\344\\211\\007R\\032\\224\\262\\005\\225\\306$\\364\\360]8\\035\\224\\0139C\\373\\271\\370\\250\\3761\\013\\017\\211\\2604\\240\\246\\347\\022J\\231\\237\\234{\\211ou"\\015%~\\276\\033\\326dn\\264\\377\\225\\327\\333x\\260\\266\\362\\230o\\363\\360j\\317\\210\\306\\317\\032L\\347B\\015\\351\\025\\202ki\\374N\\011\\012\\257\\260[\\354\\300l\\356\\252\\313\\323\\253\\320v\\256V\\263\\036uD-0\\012\\211\\200\\203xj$\\006\\215\\260(\\023p\\014yV\\221\\216\\217_\\230i"\\354\\000\\011:\\005\\366V\\021K\\244\\243\\222A\\221\\026\\271\\224tl"QT\\276\\020\\300']qm\\256\\333\\221\\303j\\032\\333\\212\\200\\234\\301F\\2636G\\204\\251Z\\037\\204\\247h\\220\\3578\\210\\324[)\\306\\323\\204\\257\\350\\250\\305vh\\262\\2615\\211\\262\\327\\250[\\207\\314l(\\347\\227\\000Q\\334\\316\\274\\022&\\247'x\\001IH\\322\\262\\270\\364\\342l!\\221"\\2049+5\\023\\031\\021\\036.h\\251\\221Q\\017\\234\\274m\\264y\\221\\262\\254\\344>\\235\\005E\\303X\\336\\304\\203\\243{\\011\\035\\271c4E\\300\\273\\020\\3066X\\260Q\\010\\276\\367a\\367)[o\\207\\2234\\032\\226\\364\\357\\212\\004\\260\\323C\\370i\\030\\321\\027;\\247H"0\\231\\222\\037L\\373#\\021\\364O\\031\\250\\244D.\\270e6\\263\\240\\261w\\205\\310\\257\\011\\030"\\331\\315\\034\\256\\316\\243I\\365\\341\\245\\015\\361e\\220f\\231<\\035Xv:\\001@\\376\\360\\275T\\230\\305^\\331\\300\\222\\317\\330\\254 1%\\252f\\251\\252\\237$\\020W\\013\\230\\362m\\361\\303H;\\353 f\\034u5\\201>g\\243\\303T\\233\\226\\326#xQ\\201T}Ug\\332\\012.t\\015Y\\307\\364\\307\\365\\321\\352\\276\\367\\366\\205\\002t\\207\\014\\2448\\314\\365\\007\\301l\\241\\264\\037\\354>\\205\\027\\033\\257wB}\\017\\204\\376\\320\\371\\235P\\240\\233C\\213vF".u \\313\\0116K\\326N\\343\\204;\\363\\344e\\373\\274\\372\\020\\376\\367\\212f\\224\\241\\346\\357E\\311\\016$\\375\\333\\300\\207Y\\355\\206\\377C\\227W\\250N\\343\\020_\\\\\\2265z\\\\\\255\\254\\304M\\317\\005\\320\\037gR\\011\\015\\304\\243\\274j\\362o\\037\\335\\226"\\240\\325\\355<\\243]\\323\\333W\\021|\\334\\201\\003\\356WF\\247\\201\\254\\027\\363\\316\\331&\\356C\\366\\324\\322\\233\\036\\010Y\\240\\377\\010\\202V\\305r\\266\\377\\243\\001*"\\267\\204t\\000G\\216:LD\\034m\\222\\327&:\\001K:^\\\\\\352\\242B?"\\270\\345\\353\\212A\\031Y=\\213t\\031\\013\\276\\225r\\334\\204\\300\\302(\\231i!\\201\\363\\221p\\3648A\\311\\351\\341>\\022Ok\\316\\036k{\\272\\367\\000\\004B\\210\\012\\347\\244\\010\\207\\025\\337\\011\\327a\\342\\232\\267\\341\\011\\273\\335\\030\\257\\014C\\017:\\2528\\377\\220N\\263\\025\\327\\023\\260Z\\350\\241IJF,\\211\\364S\\010rB\\376\\020\\\\\\012\\256\\012\\207\\2605`\\266\\256.9o\\014^\\301,\\366\\177\\275#l\\033\\255\\007\\025\\337[B\\363\\235\\247\\265\\230\\356D\\315\\207y\\365\\254%>p\\272\\020\\307@%\\226\\300\\345*kl\\240\\020 \\203K\\313\\321\\343\\254\\242O\\231s^\\317\\267\\326\\305\\177\\272\\377)\\373R?N\\253\\346/lC3\\360\\017I\\023"\\313)?B\\346\\370\\021\\314t\\3016 \\015~\\250\\221\\243\\035\\310\\037\\312\\237m\\341\\227gr\\007M\\247$i|\\020o\\037mMD\\272\\224\\010\\2052\\034!\\031U\\007r\\200N\\001\\026\\203\\316C\\035U\\373:6x\\321\\275\\260\\365p\\331\\252\\246\\035\\377\\037\\217\\210\\003\\036bLT\\201\\243\\307\\250\\327\\362\\311\\244\\345OEk\\314\\024\\312=ta^\\307'\\370\\246>.\\210A7_\\202L\\263\\206\\013$\\256T\\265\\366z9}\\013!\\320m\\361@6\\364\\201\\257G\\330^\\346WX".\\027\\343\\354\\230^\\271\\350B\\341\\240a\\347fB\\330w\\001\\331\\241\\346M\\377|\\250\\240\\277\\263\\223\\314\\304\\035TwF\\024&\\252\\031\\331	1798700852550	1798700864124	\N
zz-LbfX3bX_fZ0PvX4fStVcHIb9410eT2dBFbZNX2cY	ES256	{"use":"sig","alg":"ES256","kid":"zz-LbfX3bX_fZ0PvX4fStVcHIb9410eT2dBFbZNX2cY","kty":"EC","crv":"P-256","x":"tRI6VpMBkdLh6Y8UmiQzmiowbjsn9W32AEkXRfRcX5E","y":"o2n2qfPthCtUJntsd_NZ2LT88A7QSRKOy_uNP1ehvo4"}	w\\271\\277\\343\\226\\205\\271\\035\\325\\212\\337\\024\\376\\205\\255 \\001\\356M\\014\\024\\223\\205"NIu\\030\\035\\370\\365\\206\\003\\311vIQ\\266\\213\\254\\207\\206xa,\\254\\244\\257[\\352\\207\\270eB\\346Dd\\017\\307Yl\\255\\277\\323\\000Mq\\240w\\225\\271jJ\\265$\\300\\010\\027-v\\301\\276(Gwf5\\216\\201BJ<ky\\224\\212{p\\235&\\252\\306\\356g\\311\\021\\236\\002\\037J\\343v\\301\\356\\025\\356\\266\\026\\256i4]b\\314\\315\\035\\343\\242\\351#\\267\\374\\265\\273&\\372\\354\\006Wb@V[\\215B\\302\\205\\265\\021\\204\\256"\\311\\362\\302Y\\204\\1774\\235\\311\\220\\343UK\\246	1798700852550	1798700864124	\N
I9TRza1IRjIGuo21dhl--IXVNQs9znkDw2Zfek0dpVQ	RS256	{"use":"sig","alg":"RS256","kid":"I9TRza1IRjIGuo21dhl--IXVNQs9znkDw2Zfek0dpVQ","kty":"RSA","n":"iXaICj_U8MXrJY6iz3WX73IOMZGg3s2ab7udwNJIMnIP5BlL7LcM31t4-je8IG4LhM7SAadRsT9Iju6Q-DokA732KWUI9usY7lHLzJWbHt6QKbdNXN9tfeaZY5OV9CUel4rbp2Zb2Ho95YUiIcHQhtz3kIYuIqCqN64gbpk8sWP3FYagTP5f4rLJWOoSC90BMA5GnMRh9HN0Fka7obxmGkqXEnr4PE8RwdLPiPCgc-dmwlMZhOskx70TBHnACnoB6Qc3OmLqJ4qBsbiE_zt-l2K3UVNYdk1W6yqKuh77QBwxCiTtjXb4AnFiPmFbivLappxaWM-ZN1q84BNU_mbK7w","e":"AQAB"}	\\216 !E\\0374\\372\\304\\375\\355G\\177H\\303'\\2402\\315\\365\\177\\205\\020\\000\\002\\364\\006P\\312\\346I0\\225\\277ZK\\254\\207\\035`\\210\\304\\352\\206\\3254U_\\215\\253a\\020Xuu\\207\\225\\332\\210VBl\\306T0\\322\\225wt1\\013\\025\\357\\200K[^k\\247]\\005\\267\\023\\332z\\263\\247\\010<\\251\\326m'\\260\\000\\314\\223\\266\\203\\336\\034C\\321\\032\\251e\\2379\\002\\344\\205\\366\\014\\271lF\\215\\317=\\346\\313*C2\\274Dl\\313\\321\\012\\303z\\335H\\203\\357\\337\\361t\\270\\272\\255\\253ej\\232\\177\\2161a\\326\\345N\\004D\\257\\274Qz\\322Y\\351\\000\\223\\030\\263\\017\\027\\0173\\251b\\362\\363\\275\\005o\\214w\\241\\021\\372/\\020Kw\\223;\\023r\\240\\202\\273\\023\\343\\244\\021\\207\\302\\247\\252m"\\265\\011}\\365\\220\\032H1\\217\\343W\\356}\\340\\262\\354\\370\\220\\325A\\271_5\\275U\\204\\370s\\203\\031Ix\\355\\350\\345v[\\215\\373\\324\\202R?\\330\\005\\200\\347\\355\\376\\252\\253D\\336\\1778\\3672\\361`,\\345\\342Z\\244\\306\\017r\\371I\\255P\\337\\353\\246\\216 gR"3\\027p\\370\\024\\326\\245u\\263\\026\\223\\022\\177_\\343r\\034\\321\\021M\\306\\263\\211\\315|UMY\\213CO\\221\\035\\340\\257\\377h\\325L\\226\\370\\200_\\252K\\346\\203\\361]g`\\002\\2003\\020v\\372i\\235\\370=\\241:\\026\\325j\\017\\277\\326\\327\\375K_\\376\\024\\007y\\240\\327\\214V\\352\\017;\\0031\\027\\210\\371l#\\324\\230\\352\\272\\326\\023\\207\\360*\\215D'\\214\\014+\\372\\027\\342\\2707q\\300\\271\\001\\036\\206\\320I\\367l\\017\\207{\\276?\\217\\311WI\\233\\252o\\021\\313E\\347G'ic{\\\\D\\232\\017\\266B\\260\\012j\\203<\\036''K[\\372\\256\\3340\\271\\325S\\222\\177\\177\\352\\016c<\\0269X\\372\\272\\202*\\246\\344n \\031\\227yJ\\023\\377\\337)\\211\\201<\\313\\221\\215\\027x\\331\\033\\325@\\364\\237c\\260-A\\232\\353\\373\\200\\274H\\271\\250\\2162\\030\\3259\\0275(\\301e\\346\\235sq\\355,=G\\233;;\\311\\022\\340\\274\\231\\272oa\\256\\205Xm\\005\\243\\342\\315\\0040Z\\225\\273\\262\\355\\330\\313\\012h\\212|B\\315\\311\\342\\247KgLP\\245*#\\211\\227\\037\\026bg^W\\374\\031\\274^\\324\\303\\240\\273\\367\\260\\023\\035\\036$\\013GQ\\266N\\0203\\211\\031*\\376C\\277\\301\\344\\353\\335\\240\\242'\\020\\276\\363\\010\\353\\306\\216\\011\\333\\242\\\\jE}P~\\004)\\305\\015{\\2377\\266(\\374t3\\012i]\\265\\264\\015\\225\\244\\207\\213\\336\\353\\3365\\326\\025\\376H\\253.R\\273\\\\:\\373\\317\\202Uw\\205\\266a\\373\\307\\303fm8\\256\\243\\266\\335a\\256\\327\\254[il\\216\\371\\373\\031\\024\\354\\017\\232)J\\223\\256Q\\376,?\\031\\331\\000\\264\\177\\331\\252\\030\\222\\005\\210\\007\\305\\202Gp"\\336\\245\\242\\356$6_I0\\006\\263h\\235\\260\\306\\315\\021\\035\\033\\003R\\304\\317\\201\\211\\014\\336O=&u\\002\\366`\\342\\322\\203(\\332\\342\\300w\\275\\374\\001M\\023/P\\336=m\\354\\204\\314s\\372\\2700\\371\\344i\\250\\2015nU\\350\\357\\013\\357\\324\\245\\260\\3232bW\\306\\211p)\\244\\321\\315u\\260\\010\\224\\271\\341dl\\027\\313\\202\\202\\246<\\024qv\\267\\231\\301\\375\\036 \\320\\237[!\\203Ne'\\231\\310\\334\\025\\355\\027`^T\\\\=\\370\\315\\177\\365\\012\\000S\\334\\256O[\\315\\313\\2660\\017\\271\\253\\317\\335\\352\\333}]\\374XQz\\302\\016~\\011\\021S\\307\\222'\\250\\355\\363\\273\\245\\3465yi\\323\\304\\313\\002\\225\\006\\021\\333\\347U1\\003OH'\\236]\\211\\262G\\344,hyR\\2434\\226\\306\\317\\213\\343\\211G\\330\\307+\\321\\240)\\221\\017\\271\\177\\210\\224\\251r\\336\\017w6\\201Ya"\\216\\202\\303\\234=\\326\\330\\236\\005}\\211\\302\\3615\\255\\001\\374\\240\\002{\\216\\016\\0322\\030\\262\\336\\240\\020\\270\\214v\\373R>\\230{\\362\\010\\234_Q\\262\\015\\206\\276\\007;\\353S],N\\3479\\020 \\200H\\232I\\177\\023\\305O\\030\\301\\224)W\\372Q\\321\\263\\016:\\017\\231\\0046\\376\\272dd{]\\360\\262U\\222\\336\\270\\320\\202\\331\\263\\354\\307\\355^=h9\\255m\\227qW\\221\\217T\\322\\001\\253c\\026\\353\\352\\300\\252^\\237\\013\\3446\\262\\360\\326\\225\\007\\220Boe\\337\\314\\307\\310\\264o\\303\\031\\247E\\340\\240'\\026\\254\\334%\\347N\\200\\301\\032K\\271\\360\\340Z\\201\\3717?\\372\\2649\\217"9\\262/\\023\\0016f\\367\\331\\336_V\\320q\\001\\272s\\306[\\273\\204\\026\\366\\204\\340"\\353\\310\\356\\366,v\\361u\\352V\\337\\314Ns\\226pIA\\241\\363\\341\\301\\211c\\211\\001\\242*\\221\\256oCE2\\246(\\335\\321\\230D\\374\\303M\\032\\341O$2x\\365\\316\\244\\001=\\032q}@3\\343\\203-~\\236\\247V\\270\\263\\325Px!\\3765\\336\\017\\217oQe\\324\\363_\\001m\\177T\\201i\\307K%\\300Ik\\304\\201r\\327\\034\\005(.\\216\\035\\216U	1798700864124	\N	\N
36dENjK_iy-xLBb2X9QtLMLJoYxUq7xAY5F_zaRUKBI	ES256	{"use":"sig","alg":"ES256","kid":"36dENjK_iy-xLBb2X9QtLMLJoYxUq7xAY5F_zaRUKBI","kty":"EC","crv":"P-256","x":"Bo_kYMtVgkREc2WuTlSHDw0OVCfvNu9fV7USZlkMl9o","y":"-NlnmJ16aHrSZtDTxT0V7VabH1dLTHROzvoY0CYYv1s"}	\\020-\\331\\\\\\323A1\\366\\223d\\023f9\\336\\207\\330:\\357\\360\\230cn?$\\311\\202P\\365|Fa\\027h\\311\\346\\005@J\\220\\035\\205\\2721q\\015M\\344\\217\\372\\023\\314?f\\344\\014J\\205\\300\\177\\377+\\326H\\345I^\\371w\\377l\\334\\373\\012\\341\\302\\370\\337\\317\\270\\335\\256!\\264\\367\\256w\\253\\345|\\221\\221\\350\\022Y\\273\\310\\003\\253\\251\\356\\0348\\333(\\320\\030\\257\\3611\\341/\\0029\\244\\343u\\222\\024\\243\\363\\0031\\344\\355\\027\\312\\327\\365\\223H\\262?5J\\232\\201\\037\\234Bby\\341M^\\370t\\317J\\210~\\375(\\304\\223\\304\\222\\210\\216]H2\\000\\317\\246{V	1798700864124	\N	\N
\.


--
-- Data for Name: tokens; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.tokens (hash, kind, grant_id, scope, created_at, expires_at, used_at, resources) FROM stdin;
\\311<\\316\\347k\\257\\201X\\216v\\327\\247+\\3105\\035\\221\\361'\\033 wNH\\237\\207\\343q(\\036P]	access	275508dccb44ef390f3ada339d9db9e1	openid	1798700853789	1798704453789	\N	\N
0\\001\\033\\3038^=&\\355wASB\\272:\\312\\344\\261\\001QL\\336\\2531XQ\\301/\\205\\216\\254\\320	id	275508dccb44ef390f3ada339d9db9e1	openid	1798700853789	1798704453789	\N	\N
\\314O\\025A\\237\\304h|\\015\\215\\234\\016\\024\\262\\033\\320\\274\\340\\326\\015E\\261\\025\\355\\271^\\346<t\\262\\2719	access	cb1dd2414ca11258916986c2ae0dd16b	openid profile email groups offline_access reports	1798700857846	1798704457846	\N	\N
z\\006\\233\\301h3\\2418\\227\\017~\\253\\026\\343\\251)\\253\\201\\275\\203\\375\\253\\022\\212\\035te}\\232S\\316\\255	id	cb1dd2414ca11258916986c2ae0dd16b	openid profile email groups offline_access reports	1798700857846	1798704457846	\N	\N
\\210)\\222]\\216\\2645\\360\\2663\\332<\\275f\\232@+\\002>\\255\\265P_\\360m\\220i$\\374~\\224\\273	refresh	cb1dd2414ca11258916986c2ae0dd16b	openid profile email groups offline_access reports	1798700857846	1801292857846	1798700857859	\N
\\205O\\347\\036\\221\\3600\\210$\\033\\372\\373\\211\\234\\247\\237\\220j\\353F\\213\\216\\351F4S}\\365\\340{\\274t	access	cb1dd2414ca11258916986c2ae0dd16b	openid profile email groups offline_access reports	1798700857859	1798704457859	\N	\N
\\3768\\313\\000H\\203\\243y\\246"\\327]\\020\\214\\377\\230\\002\\035\\012HQY\\233\\340\\315o\\325\\010y\\225$h	refresh	cb1dd2414ca11258916986c2ae0dd16b	openid profile email groups offline_access reports	1798700857859	1801292857859	\N	\N
\\255\\200\\022f\\334\\006\\033\\262\\345\\360\\314\\221\\307\\3513\\240\\241\\002%\\216\\361-\\262c\\215\\264\\002\\272\\343\\225\\241\\250	id	cb1dd2414ca11258916986c2ae0dd16b	openid profile email groups offline_access reports	1798700857859	1798704457859	\N	\N
B\\017\\255=u\\015\\256IpwR\\261\\013H\\005\\353\\352\\377,-\\017W\\34432.\\375\\236\\376\\253\\271n	access	0b5b21b2a6502dc41bea34e9b7e8b466	reports	1798700857878	1798704457878	\N	\N
\\004\\000D\\267\\337\\016\\344\\254\\371\\370W\\317\\016\\314L\\371\\360KPJ\\344\\235\\316\\367\\215\\026<\\202\\205\\310,I	access	8bfc6f0e653df70408796a567d40798f	openid	1798700857902	1798704457902	\N	https://app.wiki.test/vault
ufT-\\205\\261\\350Iw4\\0255\\0153\\364"=\\253B\\374\\201@[\\364\\265&\\232?\\376\\2710j	id	8bfc6f0e653df70408796a567d40798f	openid	1798700857902	1798704457902	\N	\N
y@\\337\\350\\350\\337\\330\\314\\251_\\247\\254\\352\\271x\\210SX\\266\\350\\004\\203\\316T\\247\\304\\217\\354D\\226\\350\\340	access	8c5ceb39f636eacc2c4a27ee087213c5	openid	1798700857915	1798704457915	\N	\N
3\\226\\370\\274\\354\\267\\327\\365\\200\\302\\216\\201YE\\234xwqk\\333\\372Z\\273\\362+\\377&\\234|\\326j\\355	id	8c5ceb39f636eacc2c4a27ee087213c5	openid	1798700857915	1798704457915	\N	\N
\\357F\\343\\362\\017.\\027\\371\\354NN\\367_e'MXl\\350\\275\\0239\\325\\011i\\257aC\\001\\220b\\246	access	a77308f6495d5f18dd07c01a09f13686		1798700858109	1798704458109	\N	\N
e\\022~\\001W\\322\\372\\231\\235=\\311\\337\\322\\205\\027\\227j\\207T\\362H~e\\216\\352\\344\\303\\224)\\276=\\241	access	a9180128ca370c2b2530abd0b4d8d9cc	openid	1798700859334	1798704459334	\N	\N
\\203\\014%\\371UI\\310s\\027}\\263rY\\355.u\\257\\246\\337\\274\\374M\\007K\\233\\2547\\210\\307\\227\\021$	id	a9180128ca370c2b2530abd0b4d8d9cc	openid	1798700859334	1798704459334	\N	\N
\.


--
-- Data for Name: turns; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.turns (work, free_at) FROM stdin;
read provider:own	1798704094021
read directory:corp	1798700864933
\.


--
-- Data for Name: used_assertions; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.used_assertions (hash, expires_at) FROM stdin;
\\215\\210\\215\\205Z\\007\\261Ej5W\\024s\\274\\344\\252\\306\\200\\377\\024\\0233+\\314H\\374\\245 a\\030\\004?	1798704457500
}\\337\\002\\374\\2207:\\342\\310\\222eS;\\363\\362\\363\\212*\\373\\257\\371\\035as\\272~\\015\\231a\\376\\371\\332	1798701518000
\\200\\302\\313\\3009q\\345\\234\\217H\\017o]\\342\\334\\241Y\\204\\367o\\224\\322\\272\\371\\267\\260\\266$F^\\337\\234	1806476859107
\.


--
-- Data for Name: users; Type: TABLE DATA; Schema: public; Owner: guichet
--

COPY public.users (id, name, folded_name, password_hash, disabled, email, folded_email, display_name, search_text, claims, created_at, updated_at, expires_at, group_ends, due_at, import_id, signed_in_at, language, external_id, scim_attributes) FROM stdin;
041480699f9037287e3bf8b1336f8e77	lars@example.test	lars@example.test	\N	0	lars@example.test	lars@example.test	\N	lars@example.test\nlars@example.test	{"email_verified":true}	1798700853717	1798700853717	\N	\N	\N	\N	1798700853717	en	\N	\N
15bb55a45f53c38476f7b5aa6e65e8fd	pia	pia	$argon2id$v=19$m=19456,t=2,p=1$65M5Xds4nY9gw0VxtNZ4tQ$hdXCpO99Gl7PvUrvk5Ko9TGLfmYP2jfT10kdyyH5ZMU	0	\N	\N	\N	pia	{}	1798700855322	1798700855322	\N	\N	\N	\N	1798700857565	en	\N	\N
1379cd543debdd086543b1f34ddc62ce	dave	dave	\N	2	\N	\N	dave in full	dave\ndave in full	{}	1798700858447	1798700858447	\N	\N	\N	\N	1798700858447	en	\N	\N
017056773b11637b05237d71bb30235b	imported-apr1	imported-apr1	imported:$apr1$WTe8JtnW$nPl6pz3YvJZB1LdLVZno8/	0	\N	\N	\N	imported-apr1	{}	1798700856629	1798700856629	\N	\N	\N	\N	0	\N	\N	\N
38a73c4cff5f91bdbd15a80f26b86074	rita	rita	$argon2id$v=19$m=19456,t=2,p=1$DGMQWYj7U1QKX8rX5T02hQ$ygyUIoGAF7FF0o71ynxTZnjO9+Awgir8J/ioRr22820	0	\N	\N	\N	rita	{}	1798700855557	1798700855557	\N	\N	\N	\N	0	\N	\N	\N
55d771ebfeecf59779b6fa382da5522e	erin@example.test	erin@example.test	\N	0	erin@example.test	erin@example.test	\N	erin@example.test\nerin@example.test	{"email_verified":true,"staff_number":"9"}	1798700859107	1798700859107	\N	\N	\N	\N	1798700859107	en	\N	\N
0fbd9f6345b6c8f497d48ef9aca656aa	dora	dora	$argon2id$v=19$m=19456,t=2,p=1$wI+01hZYm0mXnHsEIalq3g$IKSD1nP1UCoMf+qP/EguY0cM3gWSr8uT1UY0/P+NyD4	1	\N	\N	\N	dora	{}	1798700854691	1798700854691	\N	\N	\N	\N	0	\N	\N	\N
d6580d233aba7d3bdfc1f99788c651f0	ivan	ivan	\N	0	\N	\N	\N	ivan	{}	1798700856192	1798700856192	\N	\N	\N	\N	0	\N	\N	\N
0bdd4a178712c7c2d9240f481ed817f6	imported-argon2	imported-argon2	imported:$argon2id$v=19$m=4096,t=3,p=4$c2l4dGVlbiBieXRlIHNhbA$B9ZCGFKfVakNZHStIRWCMFW6b0vaMBJz59WTcurrgyE	0	\N	\N	\N	imported-argon2	{}	1798700856629	1798700856629	\N	\N	\N	\N	0	\N	\N	\N
200df694849a061226e0abf067af8de1	imported-bcrypt	imported-bcrypt	imported:$2y$05$nKjBsrjiTePLGZLCJqVUN.OQuWsa02j6eSt0yB1mM5CgGokl4Z/2m	0	\N	\N	\N	imported-bcrypt	{}	1798700856629	1798700856629	\N	\N	\N	\N	0	\N	\N	\N
2e83a549ddc91be948b4d2dfdb15af9f	imported-des	imported-des	imported:d6KgFaTbRuLEo	0	\N	\N	\N	imported-des	{}	1798700856629	1798700856629	\N	\N	\N	\N	0	\N	\N	\N
59db69bdad95dc9fb2b39935ce51169a	imported-md5	imported-md5	imported:$1$EN8cZZXV$PTo6GM6cXvsRs2uHKLyW41	0	\N	\N	\N	imported-md5	{}	1798700856629	1798700856629	\N	\N	\N	\N	0	\N	\N	\N
6e7224efa871552bcd3ef26f70274b6e	imported-sha1	imported-sha1	imported:{SHA}mN7MYuzjmaIu0w1JDvMzvn/ec4U=	0	\N	\N	\N	imported-sha1	{}	1798700856629	1798700856629	\N	\N	\N	\N	0	\N	\N	\N
8dbd5f82ac73f543330161b48e069198	imported-salted-sha1	imported-salted-sha1	imported:{SSHA}rNcJKrDKu3F2cjvQngunhSRm766katKI	0	\N	\N	\N	imported-salted-sha1	{}	1798700856629	1798700856629	\N	\N	\N	\N	0	\N	\N	\N
990d1d44e9464f53e85b3e18a1cd744b	imported-sha256	imported-sha256	imported:$5$rounds=1000$P/6lnpk2aNWjb5lB$qS2XgWEI/Cr3/ewd8FWOWSWcBv5nRYxo/LISmfhs49C	0	\N	\N	\N	imported-sha256	{}	1798700856629	1798700856629	\N	\N	\N	\N	0	\N	\N	\N
d18a4f69df1e9f02e7b404b601c8750d	imported-sha512	imported-sha512	imported:$6$9/S402.3SHtLgAZg$ekTXq83RBvFiTyti3BxiEwTX77HyRUiEnWB/7CrkW5S.NVu9tkQnjij9ZDuF7NiUncl.uTAJnalHzed88qXp60	0	\N	\N	\N	imported-sha512	{}	1798700856629	1798700856629	\N	\N	\N	\N	0	\N	\N	\N
746b56f3cb9593521a5a947415f34a3e	olga	olga	$argon2id$v=19$m=19456,t=2,p=1$goc922WseF3BusG9Jy6FEw$xTBOJ9v/kLUGleTrnNWmZRzst/DGaxv6KSdCHskcnnU	0	\N	\N	\N	olga	{}	1798700860196	1798700860196	\N	\N	\N	\N	1798700860861	en	\N	\N
e3671f9d2a92b47399dbfb0fa79bcd33	imported-and-upgraded	imported-and-upgraded	$argon2id$v=19$m=19456,t=2,p=1$9A4jr+XeAD1LkLsRkhJ+EA$nKHM++UbsO5tU8Dp+9eozYIoZwn38TkUrQdoPup9yJU:DES	0	\N	\N	\N	imported-and-upgraded	{}	1798700856629	1798700856629	\N	\N	\N	\N	1798700856810	en	\N	\N
d0181d625e9a6441558483b104bd3f46	enzo	enzo	$argon2id$v=19$m=19456,t=2,p=1$iLQ2lznYafypKm+MYXu3jw$KdFBmCr/zZRHlkp/VqU2Cy3RpDvgT4CPmbigJG2qRdw	0	\N	\N	\N	enzo	{}	1798700859745	1798700859745	\N	\N	\N	\N	1798700859980	en	\N	\N
e7651325e571375eb1c33295b9ea1ab1	alice	alice	$argon2id$v=19$m=19456,t=2,p=1$DadoaG/CnUKizII2UhpqMA$wyzBJtd8BpaAw+BWEpOztyZs31oikHDt//AGB9nejmE	0	alice@example.com	alice@example.com	Alice Liddell	alice\nalice@example.com\nalice liddell	{"staff_number":"42"}	1798700854127	1798700854573	\N	\N	\N	\N	1798700857227	en	\N	\N
450cc8dbdf861721c475204959317e77	sam	sam	$argon2id$v=19$m=19456,t=2,p=1$cO2MXG3X0wHD1csuQDROmg$CpQz0YutRcmPS8g1sXKEoVCSpt4PKeiYl4bYIhLcIQg	0	\N	\N	\N	sam	{}	1798700855801	1798700855801	\N	\N	\N	\N	1798700857345	en	\N	\N
aadf9f97f40d7c07392eed7ae19690a1	bob	bob	$argon2id$v=19$m=19456,t=2,p=1$5h8eKyqcInwL0UrZQ8wvjg$rsSOkhijCP27vFS+rVbuP/rKgFH3ueFqr5F0dEgX4PM	0	\N	\N	\N	bob	{}	1798700854359	1798700854359	\N	\N	\N	\N	1798700857506	en	\N	\N
7dd1d8c9788a9ed42794af839c82bf54	carol	carol	\N	0	carol@example.test	carol@example.test	carol in full	carol\ncarol@example.test\ncarol in full	{"staff_number":"7"}	1798700858333	1798700858333	\N	\N	\N	\N	1798700858388	en	\N	\N
12ed93f141a335b482daf95b385e686e	tess	tess	$argon2id$v=19$m=19456,t=2,p=1$UKTmawwVNCgysr2HSKta3A$QL2RA60+W3hp3p2hz7t+3xLTM6DJ7arQvYDUaxtiWkw	0	\N	\N	\N	tess	{}	1798700861097	1798700861310	4086460800000	{"staff":4041964800000}	4041964800000	\N	0	\N	\N	\N
9fa0bc2957aa8b2e3fe65b7a9723651c	otto	otto	$argon2id$v=19$m=19456,t=2,p=1$Ro5fZemJYTrh09sjBd4K2g$/rlMKbZbyxZVOPNsVlzH6KYFqZ9d5E2zzHWm9YWilg0	0	\N	\N	\N	otto	{}	1798700860559	1798700860559	\N	\N	\N	\N	1798700860919	en	\N	\N
1212ee901ed89bb17c034d06db6c24b0	cleo	cleo	$argon2id$v=19$m=19456,t=2,p=1$JoEWzQ03agNsGcMZIgfFrQ$JatwM+bOorJNwFAsmGy8VEXYjzLGKRu4AAn5wdC2JBM	0	\N	\N	\N	cleo	{}	1798700859431	1798700859431	\N	\N	\N	\N	1798700859686	en	\N	\N
9203b15946a109cfd40c277164330a70	fred	fred	$argon2id$v=19$m=19456,t=2,p=1$7SRDonO4E+ViCuMMhnZLkg$C688jTVsSzxCUaRfAqowZd9RSId5L+IQxgmgvNfTsCw	0	\N	\N	\N	fred	{}	1798700854899	1798700854899	\N	\N	\N	\N	1798700861048	en	\N	\N
1230cb28b6a92a2b909874ee5b6f6ddf	xavier	xavier	$argon2id$v=19$m=19456,t=2,p=1$j4gtf8HZR4agiOoBNbOeng$Up9T55Df2jXveDOK4kAzR0P/kNVDnebZ0dmN6w0f7qY	4	\N	\N	\N	xavier	{}	1798700861424	1798700861424	1798700862420	\N	\N	\N	0	\N	\N	\N
627d86ac9a0b64d44fc98d671cc76b13	married	married	$argon2id$v=19$m=19456,t=2,p=1$b+PPzgbBmKIF0DlFRgJqSg$Dy4lhHLT1CoYuyPRSnl/42sJGxIh76UT7/nHyZQcJhY	0	\N	\N	\N	married	{}	1798700863147	1798700863358	\N	\N	\N	\N	0	\N	\N	\N
536b42cdcedcd2639c0ce55418db6a75	hugo	hugo	$argon2id$v=19$m=19456,t=2,p=1$2aAhjwjVFEkRSQ43f/mukg$sWeW5NGoalEe9tCY3aty3RrYt4EhdsnzU65XIEpxAiY	0	hugo@example.test	hugo@example.test	Hugo Brandt	hugo\nhugo@example.test\nhugo brandt	{"family_name":"Brandt","given_name":"Hugo"}	1798700863566	1798700863566	\N	\N	\N	\N	0	\N	E-1042	{"emails":[{"primary":true,"type":"work","value":"hugo@example.test"}],"name":{"familyName":"Brandt","givenName":"Hugo"},"title":"Archivist"}
dcd35ce98706d7a2fea85ab65f2bc690	mona	mona	\N	0	mona@example.test	mona@example.test	\N	mona\nmona@example.test	{}	1798700863715	1798700863715	\N	\N	\N	\N	0	\N	\N	\N
a922f0e886dda95927872f41cdcbbc68	luke	luke	$argon2id$v=19$m=19456,t=2,p=1$EHHEbF6tRXfKI5hhqdH2sA$P+IL+M6IAmqBLjR3aKdv+8MnExJoPBhuytbylngW18Y	0	\N	\N	\N	luke	{}	1798700855112	1798700855112	\N	\N	\N	\N	1798700864414	en	\N	\N
7abd09557be21e759e1100d0f1a8a3d6	rolf	rolf	$argon2id$v=19$m=19456,t=2,p=1$6WieDBM9yW9XR3BnBXGafQ$hDg1mwLR2rJ6a+B/SA9iEexbts8Z/WypA6I22CmllIQ	0	rolf@example.test	rolf@example.test	\N	rolf\nrolf@example.test	{}	1798700863835	1798700863835	\N	\N	\N	\N	0	\N	\N	\N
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
-- Name: former_names former_names_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.former_names
    ADD CONSTRAINT former_names_pkey PRIMARY KEY (folded_name);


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
-- Name: internal_ca internal_ca_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.internal_ca
    ADD CONSTRAINT internal_ca_pkey PRIMARY KEY (id);


--
-- Name: kept_forms kept_forms_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.kept_forms
    ADD CONSTRAINT kept_forms_pkey PRIMARY KEY (hash);


--
-- Name: known_clients known_clients_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.known_clients
    ADD CONSTRAINT known_clients_pkey PRIMARY KEY (id);


--
-- Name: lapsed_sessions lapsed_sessions_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.lapsed_sessions
    ADD CONSTRAINT lapsed_sessions_pkey PRIMARY KEY (session_id, client_id);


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
-- Name: mail mail_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.mail
    ADD CONSTRAINT mail_pkey PRIMARY KEY (id);


--
-- Name: mailed_links mailed_links_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.mailed_links
    ADD CONSTRAINT mailed_links_pkey PRIMARY KEY (hash);


--
-- Name: memberships memberships_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT memberships_pkey PRIMARY KEY (user_id, group_name);


--
-- Name: opened_apps opened_apps_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.opened_apps
    ADD CONSTRAINT opened_apps_pkey PRIMARY KEY (id, app);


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
-- Name: refused_shared_logins refused_shared_logins_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.refused_shared_logins
    ADD CONSTRAINT refused_shared_logins_pkey PRIMARY KEY (app);


--
-- Name: scim_groups scim_groups_name_key; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.scim_groups
    ADD CONSTRAINT scim_groups_name_key UNIQUE (name);


--
-- Name: scim_groups scim_groups_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.scim_groups
    ADD CONSTRAINT scim_groups_pkey PRIMARY KEY (id);


--
-- Name: scim_tokens scim_tokens_name_key; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.scim_tokens
    ADD CONSTRAINT scim_tokens_name_key UNIQUE (name);


--
-- Name: scim_tokens scim_tokens_pkey; Type: CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.scim_tokens
    ADD CONSTRAINT scim_tokens_pkey PRIMARY KEY (hash);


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
-- Name: audit_by_app; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX audit_by_app ON public.audit USING btree (detail, id) WHERE (event = 'app_opened'::text);


--
-- Name: audit_by_event; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX audit_by_event ON public.audit USING btree (event, id) WHERE (event <> 'app_opened'::text);


--
-- Name: audit_by_subject; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX audit_by_subject ON public.audit USING btree (subject, id);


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
-- Name: former_names_by_user; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX former_names_by_user ON public.former_names USING btree (user_id);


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
-- Name: lapsed_sessions_by_browser; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX lapsed_sessions_by_browser ON public.lapsed_sessions USING btree (browser_hash);


--
-- Name: lapsed_sessions_by_end; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX lapsed_sessions_by_end ON public.lapsed_sessions USING btree (ended_at);


--
-- Name: lapsed_sessions_by_source; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX lapsed_sessions_by_source ON public.lapsed_sessions USING btree (source_session) WHERE (source_session IS NOT NULL);


--
-- Name: lapsed_sessions_by_user; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX lapsed_sessions_by_user ON public.lapsed_sessions USING btree (user_id);


--
-- Name: links_by_expiry; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX links_by_expiry ON public.links USING btree (expires_at);


--
-- Name: logout_notices_by_due; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX logout_notices_by_due ON public.logout_notices USING btree (due_at);


--
-- Name: mail_by_due; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX mail_by_due ON public.mail USING btree (in_bulk, due_at);


--
-- Name: mail_by_user; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX mail_by_user ON public.mail USING btree (user_id);


--
-- Name: mailed_links_by_expiry; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX mailed_links_by_expiry ON public.mailed_links USING btree (expires_at);


--
-- Name: mailed_links_by_user; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX mailed_links_by_user ON public.mailed_links USING btree (user_id);


--
-- Name: memberships_by_group; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX memberships_by_group ON public.memberships USING btree (group_name, user_id);


--
-- Name: opened_apps_by_expiry; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX opened_apps_by_expiry ON public.opened_apps USING btree (expires_at);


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
-- Name: users_by_due; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX users_by_due ON public.users USING btree (due_at) WHERE (due_at IS NOT NULL);


--
-- Name: users_by_email; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX users_by_email ON public.users USING btree (folded_email);


--
-- Name: users_by_external_id; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX users_by_external_id ON public.users USING btree (external_id) WHERE (external_id IS NOT NULL);


--
-- Name: users_by_import; Type: INDEX; Schema: public; Owner: guichet
--

CREATE INDEX users_by_import ON public.users USING btree (import_id) WHERE (import_id IS NOT NULL);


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
-- Name: former_names former_names_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.former_names
    ADD CONSTRAINT former_names_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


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
-- Name: lapsed_sessions lapsed_sessions_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.lapsed_sessions
    ADD CONSTRAINT lapsed_sessions_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: links links_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: mail mail_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.mail
    ADD CONSTRAINT mail_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


--
-- Name: mailed_links mailed_links_user_id_fkey; Type: FK CONSTRAINT; Schema: public; Owner: guichet
--

ALTER TABLE ONLY public.mailed_links
    ADD CONSTRAINT mailed_links_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;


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

