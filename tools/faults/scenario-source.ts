export interface ScenarioSource {
  readonly url: string;
  /** A user's scenario with the files that it imports, and its source map. A shipped one has none. */
  readonly bundle?: { readonly code: string; readonly map: string };
}

/** Whether `target` names this file, or a folder above it. */
export function isWithin(file: string, target: string): boolean {
  return file === target || file.startsWith(target.endsWith('/') ? target : `${target}/`);
}
