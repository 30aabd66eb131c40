import { defineError } from "@peipkg/errors"

export class TransportError extends defineError("TransportError", {
  "url-invalid": "Write it as https://host/path, file:///path or a plain path.",
  "url-scheme-unknown":
    "Check the URL, or load the plugin for its scheme, in host.toml or with --plugin.",
  "url-refused": "Tell the repository's operator, or use a mirror that does not point there.",
  "url-not-found": "Check the URL. If the repository has changed, run `peipkg refresh`.",
  "url-not-a-file": "Point the URL at a regular file.",
  "url-unauthorised":
    "Check the password in the URL, or the token or certificate that host.toml gives peipkg/plugins/auth.",
  "insecure-transport": "Use an https:// URL, or allow plain HTTP with --insecure.",
  "network-failed": "Check the address, the network and the proxy variables, then try again.",
  "network-timeout": "Check the network, then try again; a download resumes where it stopped.",
  "tls-failed": "Check the clock. For a private authority, name its file in SSL_CERT_FILE.",
  "tls-authorities-unreadable":
    "Point the variable at a readable file of PEM certificates, or unset it.",
  "proxy-failed": "Check https_proxy, http_proxy and no_proxy, and the proxy's password.",
  "http-status": "Try again later, or tell the server's operator.",
  "response-invalid": "Tell the server's operator, or use a mirror.",
  "response-too-large": "Run `peipkg refresh`. If the size is right, raise the limit in settings.",
  "web-page-received": "Check the URL, and whether this network wants you to sign in first.",
}) {}
