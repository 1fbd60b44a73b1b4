/** @type {import('next').NextConfig} */
const config = {
  // Our own server compresses, tags and caches.
  compress: false,
  generateEtags: false,
  // Most routes are never asked for on most installs, and loading them delays the first page.
  experimental: { preloadEntriesOnStart: false },
  poweredByHeader: false,
  devIndicators: false,
  allowedDevOrigins: ['127.0.0.1'],
  images: { unoptimized: true },
  // `npm run typecheck` does this, and a first start should not wait for it.
  typescript: { ignoreBuildErrors: true },
  turbopack: { root: import.meta.dirname },
};

export default config;
