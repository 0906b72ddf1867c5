import type { PeerCertificate, TLSSocket } from 'node:tls';
import { z } from '../../../external/zod.js';
import type { CheckContext } from '../../config/component.js';
import { isServiceNode } from '../../config/manifest.js';

/** What a certificate must show to be one client's. Every property that is given must match. */
export const certificateRule = {
  'common-name': z.string().min(1).optional().describe("The CN of the certificate's subject."),
  'alt-name': z
    .string()
    .regex(/^(DNS|URI|email):./, 'write it as DNS:NAME, URI:URI or email:ADDRESS')
    .optional()
    .describe('One of its subject alternative names, as `DNS:…`, `URI:…` or `email:…`.'),
  fingerprint: z
    .string()
    .regex(/^([0-9a-f]{2}:?){32}$/i, 'write the SHA-256 fingerprint, as 32 bytes of hexadecimal')
    .optional()
    .describe('Its SHA-256 fingerprint, which admits that one certificate.'),
};

export type CertificateRule = { readonly [Name in keyof typeof certificateRule]?: string };

const REASONS: Partial<Record<string, string>> = {
  CERT_HAS_EXPIRED: 'has expired',
  CERT_NOT_YET_VALID: 'is not valid yet',
  INVALID_PURPOSE: 'is not meant for a TLS client',
};

const bareHex = (text: string): string => text.replaceAll(':', '').toLowerCase();

export function namesCertificate(rule: CertificateRule): boolean {
  return (rule['common-name'] ?? rule['alt-name'] ?? rule.fingerprint) !== undefined;
}

function matches(rule: CertificateRule, certificate: PeerCertificate): boolean {
  const { 'common-name': commonName, 'alt-name': altName, fingerprint } = rule;
  return (
    namesCertificate(rule) &&
    (commonName === undefined || commonName === certificate.subject?.CN) &&
    // Node escapes a comma within a name, so none can pass for two.
    (altName === undefined || (certificate.subjectaltname ?? '').split(', ').includes(altName)) &&
    (fingerprint === undefined || bareHex(fingerprint) === bareHex(certificate.fingerprint256))
  );
}

export type Verdict<Rule> =
  | { readonly rule: Rule }
  | {
      readonly rule?: undefined;
      readonly message: string;
      readonly subject?: string;
      readonly fingerprint?: string;
    };

/** The first of `rules` that the peer's certificate meets, or why it is refused. */
export function identify<Rule extends CertificateRule>(
  socket: TLSSocket,
  rules: readonly Rule[],
): Verdict<Rule> {
  // `authorized` alone is not enough: Node sets it on a resumed session that never showed a certificate.
  const certificate = socket.getPeerCertificate() as PeerCertificate | null;
  if (!certificate?.raw) return { message: 'No client certificate was given.' };
  const rule = socket.authorized ? rules.find((candidate) => matches(candidate, certificate)) : undefined;
  if (rule) return { rule };
  const code = String(socket.authorizationError);
  const reason = socket.authorized
    ? "matches none of this listener's clients"
    : (REASONS[code] ?? `is not signed by an authority that this listener trusts (${code})`);
  return {
    message: `The client certificate ${reason}.`,
    subject: String(certificate.subject?.CN ?? '').slice(0, 64),
    fingerprint: certificate.fingerprint256,
  };
}

/** No entry may stand for a service, whose data it could then read, or repeat an earlier one. */
export function checkClients(
  entries: readonly (CertificateRule & { client?: string })[],
  context: CheckContext,
): void {
  const services = [...context.nodes.values()].filter(isServiceNode);
  const seen = new Set<string>();
  entries.forEach((entry, index) => {
    const service = services.find(({ addresses }) => addresses.some(({ uuid }) => uuid === entry.client));
    if (service)
      context.report(
        `this is the UUID of the service ${service.path}; name a client instead`,
        `clients/${index}/client`,
      );
    const rule = JSON.stringify([entry['common-name'], entry['alt-name'], bareHex(entry.fingerprint ?? '')]);
    if (namesCertificate(entry) && seen.has(rule))
      context.report('an earlier entry names the same certificate; remove one', `clients/${index}`);
    seen.add(rule);
  });
}
