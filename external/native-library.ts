import { createRequire } from 'node:module';

export interface NativeLibrary {
  func<Result>(prototype: string): (...parameters: unknown[]) => Result;
}

/** The little of koffi that is used, so that the package builds without it. */
export interface Koffi {
  /** With null, the running program itself. */
  load(path: string | null): NativeLibrary;
  address(memory: Uint8Array): bigint;
}

/** Throws where the optional package is missing. */
export function loadKoffi(): Koffi {
  return createRequire(import.meta.url)('koffi') as Koffi;
}
