/** Each macro's search URL. `{query}` stands for the encoded query. */
export const MACROS = {
  "@google_search": "https://www.google.com/search?q={query}",
  "@youtube_search": "https://www.youtube.com/results?search_query={query}",
  "@amazon_search": "https://www.amazon.com/s?k={query}",
  "@reddit_search": "https://www.reddit.com/search/?q={query}",
  "@reddit_subreddit": "https://www.reddit.com/r/{query}/",
  "@wikipedia_search": "https://en.wikipedia.org/wiki/Special:Search?search={query}",
  "@twitter_search": "https://x.com/search?q={query}",
  "@yelp_search": "https://www.yelp.com/search?find_desc={query}",
  "@spotify_search": "https://open.spotify.com/search/{query}",
  "@netflix_search": "https://www.netflix.com/search?q={query}",
  "@linkedin_search": "https://www.linkedin.com/search/results/all/?keywords={query}",
  "@instagram_search": "https://www.instagram.com/explore/search/keyword/?q={query}",
  "@tiktok_search": "https://www.tiktok.com/search?q={query}",
  "@twitch_search": "https://www.twitch.tv/search?term={query}",
} as const;
export type Macro = keyof typeof MACROS;

export function expandMacro(macro: Macro, query: string): string {
  const words = macro === "@reddit_subreddit" ? query.trim().replace(/^\/?r\//, "") : query;
  return MACROS[macro].replace("{query}", () => encodeURIComponent(words.toWellFormed()));
}
