export const WORLDS = ['non-secure', 'secure'] as const;
export type World = (typeof WORLDS)[number];
export const ACCESSES = ['read', 'write', 'execute'] as const;
export type Access = (typeof ACCESSES)[number];

export const REGION_NAMES = [
  'secure-rom',
  'non-secure-rom',
  'secure-ram',
  'shared-ram',
  'non-secure-ram',
] as const;
export type RegionName = (typeof REGION_NAMES)[number];

export interface MemoryRegion {
  readonly name: RegionName;
  readonly start: number;
  readonly size: number;
}

export interface MemoryAccess {
  /** The side that asks. */
  readonly world: World;
  readonly access: Access;
  readonly address: number;
  readonly size: number;
}

// The table of Mbed's SPM porting guide. Where it leaves the choice to the target, code runs only from its own
// world's ROM, and both worlds may program non-secure ROM.
const ACCESS_MATRIX: Record<RegionName, Record<World, readonly Access[]>> = {
  'secure-rom': { 'non-secure': [], secure: ['read', 'write', 'execute'] },
  'non-secure-rom': { 'non-secure': ['read', 'write', 'execute'], secure: ['read', 'write'] },
  'secure-ram': { 'non-secure': [], secure: ['read', 'write'] },
  'shared-ram': { 'non-secure': ['read', 'write'], secure: ['read', 'write'] },
  'non-secure-ram': { 'non-secure': ['read', 'write'], secure: ['read', 'write'] },
};

export function allowedAccesses(region: RegionName, world: World): readonly Access[] {
  return ACCESS_MATRIX[region][world];
}

/** `regions` are in address order. A range may span regions that adjoin. An empty range touches nothing, and passes. */
export function checkMemoryAccess(
  regions: readonly MemoryRegion[],
  { world, access, address, size }: MemoryAccess,
): boolean {
  const end = address + size;
  if (![address, size, end].every((value) => Number.isSafeInteger(value) && value >= 0)) return false;
  let reached = address;
  for (const { name, start, size } of regions) {
    if (start <= reached && reached < start + size && allowedAccesses(name, world).includes(access))
      reached = start + size;
  }
  return reached >= end;
}

export function formatAddress(address: number): string {
  return `0x${address.toString(16).padStart(8, '0')}`;
}
