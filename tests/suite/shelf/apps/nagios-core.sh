# shellcheck shell=sh
# Starts Debian's Nagios for the two scripts that put Apache before it. It has one host, and checks nothing.

start_nagios() {
    mkdir results
    cat >objects.cfg <<END
define command {
    command_name nothing
    command_line /bin/true
}
define contact {
    contact_name nobody
    host_notification_commands nothing
    service_notification_commands nothing
}
define host {
    host_name ledger
    address 127.0.0.1
    max_check_attempts 1
}
define service {
    host_name ledger
    service_description Disk
    check_command nothing
    max_check_attempts 1
}
END
    cat >nagios.cfg <<END
cfg_file=$PWD/objects.cfg
nagios_user=$WORKER
nagios_group=$WORKER_GROUP
check_for_updates=0
execute_host_checks=0
execute_service_checks=0
enable_notifications=0
check_external_commands=0
retain_state_information=0
use_syslog=0
check_result_path=$PWD/results
command_file=$PWD/nagios.cmd
lock_file=$PWD/nagios.pid
log_file=$PWD/nagios.log
object_cache_file=$PWD/objects.cache
query_socket=$PWD/nagios.sock
status_file=$PWD/status.dat
temp_file=$PWD/nagios.tmp
temp_path=$PWD
END
    chown -R "$WORKER" .
    /usr/sbin/nagios4 "$PWD/nagios.cfg" &
    until [ -s status.dat ]; do
        kill -0 $!
        sleep 0.1
    done
}
