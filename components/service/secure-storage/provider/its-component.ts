import { defineStorageService } from './storage-service.js';

export default defineStorageService(
  'internal-trusted-storage',
  'PSA Internal Trusted Storage: sealed objects for each client, and the usual home of persistent keys.',
);
