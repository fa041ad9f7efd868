<?php
// Runs before each of DokuWiki's scripts.

define('DOKU_CONF', __DIR__ . '/conf/');

// DokuWiki prefers its login cookie to Basic credentials, and that cookie outlives a logout at guichet.
// The next user of the browser would edit as the previous one.
$_COOKIE = array_filter($_COOKIE, fn($name) => !str_starts_with($name, 'DW'), ARRAY_FILTER_USE_KEY);
