import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../', import.meta.url));
export const MANIFEST_NAME = 'manifest.json';

export interface ShippedDeployment {
  readonly name: string;
  readonly environment: string;
  readonly folder: string;
}

function foldersIn(folder: string): string[] {
  const entries = fs.readdirSync(folder, { withFileTypes: true });
  return entries.flatMap((entry) => (entry.isDirectory() ? entry.name : [])).sort();
}

/** Every WHAT/ENVIRONMENT folder that holds a manifest. */
export function shippedDeployments(): ShippedDeployment[] {
  return foldersIn(ROOT)
    .flatMap((name) =>
      foldersIn(path.join(ROOT, name)).map((environment) => ({
        name,
        environment,
        folder: path.join(ROOT, name, environment),
      })),
    )
    .filter(({ folder }) => fs.existsSync(path.join(folder, MANIFEST_NAME)));
}
