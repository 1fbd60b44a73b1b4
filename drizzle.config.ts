import { defineConfig } from 'drizzle-kit';

export default defineConfig({
  dialect: 'sqlite',
  schema: './lib/data/store/schema/index.ts',
  out: './drizzle',
});
