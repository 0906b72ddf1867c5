import { encode } from '../../../../external/cbor.js';
import {
  type AttestationClaims,
  HASH_SIZES,
  LEGACY_PROFILE,
  type SoftwareComponent,
  TOKEN_LIFECYCLES,
} from './claims.js';
import { decodeCbor, isBytes, malformed } from './cose.js';

interface Field {
  readonly key: number;
  /** In PSA_IOT_PROFILE_1, where it differs. */
  readonly legacyKey?: number;
  readonly required?: boolean;
  isValid(value: unknown): boolean;
}

const isText = (value: unknown): boolean => typeof value === 'string';
const isHash = (value: unknown): boolean => isBytes(value) && HASH_SIZES.includes(value.length);
const isInt32 = (value: unknown): value is number => typeof value === 'number' && value === (value | 0);
const bytesOf =
  (min: number, max = min) =>
  (value: unknown): boolean =>
    isBytes(value) && value.length >= min && value.length <= max;
const isLifecycle = (value: unknown): boolean =>
  isInt32(value) && (value & 0x0f00) === 0 && value >> 12 in TOKEN_LIFECYCLES;

const CLAIMS: Record<Exclude<keyof AttestationClaims, 'lifecycleMinor'>, Field> = {
  profile: { key: 265, legacyKey: -75000, isValid: isText },
  challenge: { key: 10, legacyKey: -75008, required: true, isValid: isHash },
  clientId: {
    key: 2394,
    legacyKey: -75001,
    required: true,
    isValid: (value) => isInt32(value) && value !== 0,
  },
  instanceId: {
    key: 256,
    legacyKey: -75009,
    required: true,
    isValid: (value) => isBytes(value) && value.length === 33 && value[0] === 1,
  },
  implementationId: { key: 2396, legacyKey: -75003, required: true, isValid: bytesOf(32) },
  lifecycle: { key: 2395, legacyKey: -75002, required: true, isValid: isLifecycle },
  bootSeed: { key: 268, legacyKey: -75004, isValid: bytesOf(8, 32) },
  certificationReference: { key: 2398, legacyKey: -75005, isValid: isText },
  verificationService: { key: 2400, legacyKey: -75010, isValid: isText },
  softwareComponents: {
    key: 2399,
    legacyKey: -75006,
    isValid: (value) => Array.isArray(value) && value.length > 0,
  },
};

const COMPONENT: Record<keyof SoftwareComponent, Field> = {
  type: { key: 1, isValid: isText },
  measurement: { key: 2, required: true, isValid: isHash },
  version: { key: 4, isValid: isText },
  signerId: { key: 5, isValid: isHash },
  description: { key: 6, isValid: isText },
};

const PROFILE_PREFIX = 'tag:psacertified.org,2023:psa#';

const keyOf = ({ key, legacyKey = key }: Field, isLegacy: boolean): number => (isLegacy ? legacyKey : key);

function toMap<Name extends string>(
  fields: Record<Name, Field>,
  values: Partial<Record<NoInfer<Name>, unknown>>,
  isLegacy = false,
): Map<number, unknown> {
  const present = (Object.keys(fields) as Name[]).filter((name) => values[name] !== undefined);
  return new Map(present.map((name) => [keyOf(fields[name], isLegacy), values[name]]));
}

/** Keys that are not in `fields` are skipped, as a receiver must. */
function fromMap<Name extends string>(
  fields: Record<Name, Field>,
  map: unknown,
  isLegacy = false,
): Partial<Record<Name, unknown>> {
  if (!(map instanceof Map)) throw malformed('its claims are no map');
  const values: Partial<Record<Name, unknown>> = {};
  for (const name of Object.keys(fields) as Name[]) {
    const key = keyOf(fields[name], isLegacy);
    if (!map.has(key) && !fields[name].required) continue;
    if (!fields[name].isValid(map.get(key)))
      throw malformed(`its ${name} (key ${key}) is ${map.has(key) ? 'malformed' : 'missing'}`);
    values[name] = map.get(key) as unknown;
  }
  return values;
}

export function encodeClaims(claims: AttestationClaims): Uint8Array {
  const values = {
    ...claims,
    lifecycle: (TOKEN_LIFECYCLES.indexOf(claims.lifecycle) << 12) | claims.lifecycleMinor,
    softwareComponents: claims.softwareComponents.map((component) => toMap(COMPONENT, component)),
  };
  return encode(toMap(CLAIMS, values, claims.profile === LEGACY_PROFILE));
}

export function decodeClaims(payload: Uint8Array): AttestationClaims {
  const map = decodeCbor(payload);
  const isLegacy = map instanceof Map && !map.has(CLAIMS.profile.key) && map.has(CLAIMS.challenge.legacyKey);
  const {
    profile = LEGACY_PROFILE,
    lifecycle,
    softwareComponents = [],
    ...rest
  } = fromMap(CLAIMS, map, isLegacy);
  const components = (softwareComponents as unknown[]).map((component) => fromMap(COMPONENT, component));
  // The older profile let a token leave out its profile, its components and their signers.
  if (!isLegacy && !(profile as string).startsWith(PROFILE_PREFIX))
    throw malformed(`its profile does not start with ${PROFILE_PREFIX}`);
  if (!isLegacy && (components.length === 0 || components.some(({ signerId }) => !signerId))) {
    throw malformed('it needs software components, each with a signer');
  }
  const state = lifecycle as number;
  return {
    profile,
    ...rest,
    lifecycle: TOKEN_LIFECYCLES[state >> 12],
    lifecycleMinor: state & 0xff,
    softwareComponents: components,
  } as AttestationClaims;
}
