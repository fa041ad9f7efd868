<?php
// A page that signs its user in with Debian's phpCAS. From the folder above: php -S 127.0.0.1:8082 -t php
declare(strict_types=1);

require_once 'CAS.php';

$base = 'http://127.0.0.1:8082';
$server = parse_url('https://localhost:8080/cas');
phpCAS::client(CAS_VERSION_3_0, $server['host'], $server['port'], $server['path'], $base);
phpCAS::setCasServerCACert(dirname(__DIR__) . '/ca.pem');
phpCAS::handleLogoutRequests();
if (isset($_GET['logout'])) {
    phpCAS::logoutWithRedirectService("$base/");
}
phpCAS::forceAuthentication();

header('Content-Type: text/plain; charset=utf-8');
echo 'Hello, ', phpCAS::getUser(), "\n";
echo 'Groups: ', implode(', ', (array) phpCAS::getAttribute('groups')), "\n";
echo 'Page: ', $_SERVER['REQUEST_URI'], "\n";
