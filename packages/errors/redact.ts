const USER_INFO = /(?<=[a-z0-9]:\/\/)[^\s/?#]*@/gi
const QUERY = /(?<=[a-z0-9]:\/\/)([^\s?#]{0,4096})\?[^\s#"']*[^\s#"':,.)]/gi
const PIN = /(pin-value=)[^\s&;"']*/gi

/** Removes what may be a secret from the URLs in `text`: user and password, query, PKCS#11 PIN. */
export function redact(text: string): string {
  return text.replace(USER_INFO, "").replace(QUERY, "$1?***").replace(PIN, "$1***")
}
