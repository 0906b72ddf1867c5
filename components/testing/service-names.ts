import type { ServiceListing } from '../rpc/transport.js';

/** A built-in service under a name of its own, or behind a proxy, still takes the suites of its protocol. */
const USUAL_NAMES: Partial<Record<string, string>> = {
  Attestation: 'attestation',
  BlockStorage: 'block-storage',
  Crypto: 'crypto',
  FirmwareUpdate: 'fwu',
  Log: 'log',
  PlatformControl: 'platform',
  Rpmb: 'rpmb',
};
const STORAGE = ['internal-trusted-storage', 'protected-storage'];

/** Whether a suite that lists `names` is for this service. */
export function isNamedIn(
  names: readonly string[],
  { name, protocol }: Omit<ServiceListing, 'uuid'>,
): boolean {
  const wanted = names.map((each) => each.toLowerCase());
  if (wanted.includes(name.toLowerCase())) return true;
  // The two storage services share a protocol, so only a suite for both fits one of another name.
  if (protocol === 'SecureStorage') return STORAGE.every((each) => wanted.includes(each));
  return wanted.some((each) => each === USUAL_NAMES[protocol]);
}
