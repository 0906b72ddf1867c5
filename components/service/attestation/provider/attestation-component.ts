import { createHash } from 'node:crypto';
import { z } from '../../../../external/zod.js';
import { attestationProtocol } from '../../../../protocols/service/attestation/generated/index.js';
import { choice, hex, identity, integer, list, reference } from '../../../config/property.js';
import { defineService, SERVICE } from '../../../config/service-component.js';
import { SECURE_STORE } from '../../secure-storage/secure-store.js';
import { attestationClientId, LEGACY_PROFILE, RFC_9783_PROFILE } from '../token/claims.js';
import { AttestationKey } from './attestation-key.js';
import { createAttestationProvider } from './attestation-provider.js';

const PROFILES = {
  'rfc-9783': {
    name: RFC_9783_PROFILE,
    certification: /^\d{13}-\d{5}$/,
    form: '13 digits, a dash and 5 digits',
  },
  'psa-iot-1': { name: LEGACY_PROFILE, certification: /^\d{13}$/, form: '13 digits' },
};

const clientId = z.strictObject({
  client: identity().describe('A client or service.'),
  id: integer(-(2 ** 31), 2 ** 31 - 1)
    .refine((id) => id !== 0, 'a client ID is never 0')
    .describe('Positive for a secure caller, and negative for any other.'),
});

export default defineService({
  compatible: 'trustwire,attestation',
  description:
    'Signs PSA attestation tokens (RFC 9783) over the lifecycle state and what was measured at boot.',
  protocol: attestationProtocol,
  schema: z.strictObject({
    'key-store': reference(SECURE_STORE).describe('Where the attestation key is kept.'),
    profile: choice('rfc-9783', 'psa-iot-1')
      .default('rfc-9783')
      .describe('`psa-iot-1` gives the older claim keys, from -75000 down.'),
    'implementation-id': hex()
      .refine((id) => id.length === 32, 'an implementation ID has 32 bytes')
      .optional()
      .describe('32 bytes that name the product. By default the SHA-256 of "trustwire".'),
    'certification-reference': z
      .string()
      .optional()
      .describe('The PSA Certified reference: an EAN-13, and in `rfc-9783` a dash and 5 digits.'),
    'verification-service': z
      .string()
      .min(1)
      .max(1024)
      .optional()
      .describe('A hint of where tokens can be verified.'),
    'measured-by': list(reference(SERVICE))
      .default([])
      .describe(
        'Services that record measurements as they start, such as firmware update. A token waits for them.',
      ),
    'client-ids': list(clientId)
      .default([])
      .describe('Client IDs for tokens. Any other client gets a negative one, derived from its UUID.'),
  }),
  check(config, context) {
    const { certification, form } = PROFILES[config.profile];
    if (
      config['certification-reference'] !== undefined &&
      !certification.test(config['certification-reference'])
    ) {
      context.report(`in the ${config.profile} profile this must be ${form}`, 'certification-reference');
    }
    for (const key of ['client', 'id'] as const) {
      const values = config['client-ids'].map((entry) => entry[key]);
      if (new Set(values).size < values.length)
        context.report(`each ${key} may appear only once`, 'client-ids');
    }
  },
  async create(config, context) {
    const key = new AttestationKey(await context.resolve(config['key-store']), context);
    const services = await Promise.all(config['measured-by'].map((service) => context.resolve(service)));
    const measurers = services.map((service) => service.connect());
    const fixed = {
      profile: PROFILES[config.profile].name,
      implementationId: config['implementation-id'] ?? createHash('sha256').update('trustwire').digest(),
      certificationReference: config['certification-reference'],
      verificationService: config['verification-service'],
    };
    return ({ client }) => {
      const clientId =
        config['client-ids'].find((entry) => entry.client === client)?.id ?? attestationClientId(client);
      return createAttestationProvider(context.platform, key, { ...fixed, clientId }, measurers);
    };
  },
});
