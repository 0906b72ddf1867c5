// A RoT Service has an address of its own, so that a client finds it without asking any partition.
import type { ServiceInstance } from '../../../protocols/runtime/protocol.js';

const SID_UUID_TAIL = '-7a1c-8f4d-9b26-c3e05d81f6a4';

export interface RotServiceName {
  readonly name: string;
  readonly sid: number;
}

export function formatSid(sid: number): string {
  return `0x${sid.toString(16).padStart(8, '0')}`;
}

export function uuidOfSid(sid: number): string {
  return formatSid(sid).slice(2) + SID_UUID_TAIL;
}

export function rotAddress(nodeName: string, { name, sid }: RotServiceName): ServiceInstance {
  return { name: `${nodeName}/${name}`, uuid: uuidOfSid(sid) };
}

export function rotServicesAmong(addresses: readonly ServiceInstance[]): RotServiceName[] {
  return addresses
    .filter(({ uuid }) => uuid.endsWith(SID_UUID_TAIL))
    .map(({ name, uuid }) => ({ name: name.slice(name.indexOf('/') + 1), sid: parseInt(uuid, 16) }));
}
