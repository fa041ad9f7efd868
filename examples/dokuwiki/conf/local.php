<?php
$conf['title'] = 'Behind guichet';
$conf['savedir'] = dirname(__DIR__) . '/wiki';
$conf['useacl'] = 1;
$conf['dnslookups'] = 0;
// Signing in and out is guichet's job, and a password changed here would no longer match the stored one.
$conf['disableactions'] = 'login,logout,profile,register,resendpwd';
