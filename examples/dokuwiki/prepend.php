<?php
// Runs before each of DokuWiki's scripts.

define('DOKU_CONF', __DIR__ . '/conf/');
