import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export default function buildBeforeTests() {
  execFileSync(process.execPath, [fileURLToPath(new URL('build.js', import.meta.url))], { stdio: 'inherit' });
}
