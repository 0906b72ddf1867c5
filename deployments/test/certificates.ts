import { createAuthority, issue } from '../../components/rpc/tls/certificate-authority.js';
import { toPem } from '../../components/rpc/tls/pem.js';
import { scratchFolder } from '../../components/testing/test/scratch.js';

const DAY_MS = 86_400_000;
const days = (from, to) => ({
  notBefore: new Date(Date.now() + from * DAY_MS),
  notAfter: new Date(Date.now() + to * DAY_MS),
});

function certificateFiles() {
  const [ca, otherCa] = ['CA', 'Other CA'].map((commonName) =>
    createAuthority({ commonName, ...days(-9, 9) }),
  );
  const made = {
    ca,
    'other-ca': otherCa,
    server: issue(ca, { commonName: 'server', hosts: ['127.0.0.1', 'localhost'], ...days(-1, 1) }),
    a: issue(ca, { commonName: 'a', ...days(-1, 1) }),
    b: issue(ca, { commonName: 'b', ...days(-1, 1) }),
    unlisted: issue(ca, { commonName: 'unlisted', ...days(-1, 1) }),
    expired: issue(ca, { commonName: 'a', ...days(-2, -1) }),
    early: issue(ca, { commonName: 'a', ...days(1, 2) }),
    foreign: issue(otherCa, { commonName: 'a', ...days(-1, 1) }),
    'of-server': issue(ca, { commonName: 'a', hosts: ['localhost'], ...days(-1, 1) }),
  };
  return Object.fromEntries(
    Object.entries(made).flatMap(([name, { certificate, key }]) => [
      [`${name}.crt`, toPem([certificate])],
      [`${name}.key`, toPem(key)],
    ]),
  );
}

/** The folder of NAME.crt and NAME.key, for the clients a and b and for every kind that must be refused. */
export const CERTS = scratchFolder(certificateFiles());

export const SERVER_TLS = {
  cert: `${CERTS}/server.crt`,
  key: { file: `${CERTS}/server.key` },
  ca: `${CERTS}/ca.crt`,
};

/** The `tls` option of `connect`. */
export function tlsOf(name) {
  return { ca: `${CERTS}/ca.crt`, cert: `${CERTS}/${name}.crt`, key: `${CERTS}/${name}.key` };
}

/** `manifest` with a listener `tls` for the clients a and b. */
export function withTls(manifest, properties = {}) {
  const clients = ['a', 'b'].map((name) => ({ client: `&${name}`, 'common-name': name }));
  const tls = { compatible: 'trustwire,tls-socket', port: 0, ...SERVER_TLS, clients, ...properties };
  return { ...manifest, listeners: { ...manifest.listeners, tls } };
}
