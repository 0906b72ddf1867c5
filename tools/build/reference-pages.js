// Writes the generated pages of the manual. With --check it writes nothing, and fails when one is stale.
import fs from 'node:fs';
import { manifestReference } from '../../dist/tools/reference/manifest-reference.js';
import { apiReport } from './api-report.js';

const pages = { 'docs/manifest-reference.md': await manifestReference(), 'docs/api.md': apiReport() };

for (const [file, text] of Object.entries(pages)) {
  if (fs.existsSync(file) && fs.readFileSync(file, 'utf8') === text) continue;
  if (process.argv.includes('--check')) {
    console.error(`${file} is stale; run "npm run generate" and review the difference.`);
    process.exitCode = 1;
  } else {
    fs.writeFileSync(file, text);
    console.log(`wrote ${file}`);
  }
}
