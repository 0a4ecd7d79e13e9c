package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"roledav/internal/lab"
)

var peerNames = []string{"apache", "nginx", "lighttpd", "rclone"}

const apacheConfig = `ServerName localhost
Listen %[1]s
PidFile %[2]s/pid
ErrorLog /dev/stderr
DavLockDB %[2]s/locks
User www-data
Group www-data
TypesConfig /etc/mime.types
MaxKeepAliveRequests 0
EnableSendfile On
DocumentRoot %[3]s
<Directory %[3]s>
  Dav On
  AuthType Basic
  AuthName bench
  AuthBasicProvider ldap
  AuthLDAPURL %[4]s/%[5]s?uid
  AuthLDAPBindDN %[6]s
  AuthLDAPBindPassword %[7]s
  Require valid-user
</Directory>
`

// nginx asks for no login and checks no permission: it is the ceiling.
const nginxConfig = `load_module /usr/lib/nginx/modules/ngx_http_dav_ext_module.so;
daemon off;
user www-data;
worker_processes auto;
pid %[2]s/pid;
error_log stderr;
events {}
http {
  access_log off;
  sendfile on;
  keepalive_requests 10000000;
  client_max_body_size 0;
  client_body_temp_path %[2]s/body;
  dav_ext_lock_zone zone=locks:1m;
  server {
    listen %[1]s;
    listen %[4]s ssl http2;
    ssl_protocols TLSv1.3;
    ssl_conf_command Ciphersuites TLS_AES_128_GCM_SHA256;
    ssl_certificate %[5]s;
    ssl_certificate_key %[6]s;
    root %[3]s;
    dav_methods PUT DELETE MKCOL COPY MOVE;
    dav_ext_methods PROPFIND OPTIONS LOCK UNLOCK;
    dav_ext_lock zone=locks;
  }
}
`

// lighttpd has no login either, and works in one process.
const lighttpdConfig = `server.modules = ("mod_webdav")
server.bind = "127.0.0.1"
server.port = %[1]s
server.upload-dirs = ("%[2]s")
server.document-root = "%[3]s"
server.username = "www-data"
server.groupname = "www-data"
server.max-keep-alive-requests = 65535
webdav.activate = "enable"
`

// startPeer serves a folder with another WebDAV server. Only nginx also speaks TLS, with the cipher that roledav chooses.
func (b *bench) startPeer(name, files string, ldap *lab.Slapd) (target, error) {
	address, dir := b.freeAddress(), b.TempDir()
	file := filepath.Join(dir, "config")
	t := target{name: name, url: "http://" + address}
	var config string
	var cmd *exec.Cmd
	switch name {
	case "apache":
		for module := range strings.FieldsSeq("mpm_event authn_core authz_core authz_user auth_basic ldap authnz_ldap dav dav_fs mime") {
			config += fmt.Sprintf("LoadModule %[1]s_module /usr/lib/apache2/modules/mod_%[1]s.so\n", module)
		}
		config += fmt.Sprintf(apacheConfig, address, dir, files, ldap.URL, ldap.BaseDN, ldap.BindDN, ldap.BindPassword)
		cmd = exec.Command(lab.Need(b, "apache2", "apache2"), "-f", file, "-DFOREGROUND")
	case "nginx":
		secure := b.freeAddress()
		t.tlsURL, config = "https://"+secure, fmt.Sprintf(nginxConfig, address, dir, files, secure, b.cert, b.key)
		cmd = exec.Command(lab.Need(b, "nginx", "nginx-light and libnginx-mod-http-dav-ext"), "-c", file)
	case "lighttpd":
		config = fmt.Sprintf(lighttpdConfig, strings.TrimPrefix(address, "127.0.0.1:"), dir, files)
		cmd = exec.Command(lab.Need(b, "lighttpd", "lighttpd and lighttpd-mod-webdav"), "-D", "-f", file)
	case "rclone":
		cmd = exec.Command(lab.Need(b, "rclone", "rclone"), "serve", "webdav", files,
			"--config", file, "--addr", address, "--user", reader, "--pass", lab.Password(reader))
	}
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		return t, err
	}
	lab.Start(b, cmd, address)
	return t, nil
}
